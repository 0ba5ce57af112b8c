// What scripts written for Rhino expect of Java's strings, dates and row metadata.
(function (host) {
  Object.defineProperty(globalThis, "__host", { enumerable: false });

  function define(target, members) {
    for (const [name, value] of Object.entries(members)) {
      Object.defineProperty(target, name, { value, writable: true, configurable: true });
    }
    return target;
  }

  function unsupported(what) {
    throw Object.assign(new Error("dryhop does not support " + what), { name: "Unsupported" });
  }

  // `java.util.UUID.randomUUID()` fails where it is called or read, with its whole name.
  function javaName(path) {
    const refuse = () => unsupported("Java classes in scripts (" + path + ")");
    return new Proxy(function () {}, {
      get: (_, name) => (typeof name === "symbol" ? refuse() : javaName(path + "." + name)),
      apply: refuse,
      construct: refuse,
    });
  }
  for (const root of ["java", "javax", "org", "com", "net", "Packages", "Java", "JavaImporter", "importClass", "importPackage"]) {
    define(globalThis, { [root]: javaName(root) });
  }
  for (const name of ["XML", "XMLList"]) {
    define(globalThis, { [name]: function () { unsupported("E4X in scripts (" + name + ")"); } });
  }

  function compare(left, right) {
    for (let i = 0; i < left.length && i < right.length; i++) {
      if (left[i] !== right[i]) return left.charCodeAt(i) - right.charCodeAt(i);
    }
    return left.length - right.length;
  }

  define(String.prototype, {
    contains(part) { return this.includes(part); },
    equals(other) { return other != null && String(this) === String(other); },
    equalsIgnoreCase(other) { return other != null && this.toLowerCase() === String(other).toLowerCase(); },
    compareTo(other) { return compare(String(this), String(other)); },
    compareToIgnoreCase(other) { return compare(this.toLowerCase(), String(other).toLowerCase()); },
    isEmpty() { return this.length === 0; },
    isBlank() { return this.trim().length === 0; },
    strip() { return this.trim(); },
    matches(pattern) { return host.groups(String(this), String(pattern)) !== undefined; },
    replaceFirst(pattern, replacement) { return host.replace(String(this), String(pattern), String(replacement), false); },
    getBytes(encoding = "UTF-8") {
      return /^utf-?8$/i.test(encoding) ? host.bytes(String(this)) : unsupported("getBytes in " + encoding);
    },
    toCharArray() { return this.split(""); },
    hashCode() { return this.split("").reduce((hash, c) => (hash * 31 + c.charCodeAt(0)) | 0, 0); },
  });

  define(Number.prototype, {
    intValue() { return this | 0; },
    longValue() { return Math.trunc(this); },
    doubleValue() { return Number(this); },
    equals(other) { return Number(this) === other; },
  });

  class JavaDate extends Date {
    before(other) { return this.getTime() < other.getTime(); }
    after(other) { return this.getTime() > other.getTime(); }
    equals(other) { return other instanceof Date && this.getTime() === other.getTime(); }
    compareTo(other) { return Math.sign(this.getTime() - other.getTime()); }
    toString() { return host.formatDate(this.getTime(), "EEE MMM dd HH:mm:ss zzz yyyy", "en", ""); }
  }

  class JavaTimestamp extends JavaDate {
    getNanos() { return this.nanos; }
    toString() {
      const decimals = String(this.nanos).padStart(9, "0").replace(/(.)0*$/, "$1");
      return host.formatDate(this.getTime(), "yyyy-MM-dd HH:mm:ss.", "en", "") + decimals;
    }
  }

  const TYPES = ["String", "Integer", "Number", "BigNumber", "Date", "Boolean"];

  function valueMeta(field) {
    const meta = { ...field, toString: () => field.name + " " + field.typeDesc };
    for (const name of ["name", "type", "typeDesc", "length", "precision", "conversionMask", "origin"]) {
      meta["get" + name[0].toUpperCase() + name.slice(1)] = () => field[name];
    }
    for (const type of TYPES) {
      meta["is" + type] = () => field.typeDesc === type;
      meta["get" + type] = (value) => (type === "String" ? field.format(value) : field.convert(value, type)) ?? null;
    }
    meta.isNumeric = () => meta.isInteger() || meta.isNumber() || meta.isBigNumber();
    meta.isNull = (value) => value == null || value === "";
    return meta;
  }

  function rowMeta(fields) {
    const metas = fields.map(valueMeta);
    const indexOfValue = (name) => fields.findIndex((field) => field.name.equalsIgnoreCase(name));
    const meta = {
      indexOfValue,
      size: () => fields.length,
      isEmpty: () => fields.length === 0,
      getFieldNames: () => fields.map((field) => field.name),
      getValueMeta: (index) => metas[index] ?? null,
      getValueMetaList: () => list(metas.slice()),
      searchValueMeta: (name) => metas[indexOfValue(name)] ?? null,
      isNull: (row, index) => metas[index].isNull(row[index]),
    };
    for (const type of TYPES) {
      // By position, or by name with a default.
      meta["get" + type] = (row, which, fallback) => {
        const index = typeof which === "number" ? which : indexOfValue(which);
        return metas[index] ? metas[index]["get" + type](row[index]) : fallback ?? null;
      };
    }
    return meta;
  }

  const list = (items) => define(items, {
    size: () => items.length,
    get: (index) => items[index],
    isEmpty: () => items.length === 0,
    toArray: () => items,
  });

  function logger() {
    const levels = { logError: "e", logMinimal: "m", logBasic: "b", logDetailed: "l", logDebug: "d", logRowlevel: "r" };
    return Object.fromEntries(Object.entries(levels).map(([name, level]) => [name, (text) => host.log(level, String(text))]));
  }

  const variables = (scope) => ({
    getVariable: (name, fallback) => host.variable(String(name)) ?? fallback ?? null,
    setVariable: (name, value) => host.setVariable(String(name), String(value ?? ""), scope),
    resolve: (text) => host.resolve(String(text)),
  });

  // A Java object of which only some methods exist here.
  const partial = (label, members) => new Proxy(members, {
    get: (target, name) => (name in target || typeof name === "symbol" ? target[name] : unsupported(label + "." + name + " in scripts")),
  });

  Object.assign(host, {
    define, unsupported, rowMeta, list, logger, variables, partial,
    date: (ms) => new JavaDate(ms),
    timestamp: (ms, nanos) => Object.assign(new JavaTimestamp(ms), { nanos }),
  });
})(__host);
