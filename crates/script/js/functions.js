// The functions that Hop gives the scripts of its JavaScript transform.
(function (host) {
  const DAY = 86400000;
  const functions = {};

  // Takes `least` to `most` arguments. Null in one of the first `guarded` gives `ifNull`, and undefined gives undefined.
  function add(name, least, most, guarded, ifNull, body) {
    functions[name] = function (...values) {
      if (values.length < least || values.length > most) {
        const range = least === most ? least : most === Infinity ? "at least " + least : least + " to " + most;
        throw new Error(`${name} takes ${range} arguments, not ${values.length}`);
      }
      for (let i = 0; i < guarded && i < values.length; i++) {
        if (values[i] === null) return ifNull;
        if (values[i] === undefined) return undefined;
      }
      return body(...values);
    };
  }
  const ofText = (name, body) => add(name, 1, 1, 1, null, (text) => body(String(text)));

  // Text

  const BLANK = "[\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000]+";
  const OUTER_BLANKS = new RegExp(`^${BLANK}|${BLANK}$`, "g");
  ofText("upper", (text) => text.toUpperCase());
  ofText("lower", (text) => text.toLowerCase());
  ofText("trim", (text) => text.replace(OUTER_BLANKS, ""));
  ofText("ltrim", (text) => text.replace(/^[\t-\r ]+/, ""));
  ofText("rtrim", (text) => text.replace(/[\t-\r ]+$/, ""));
  ofText("removeCRLF", (text) => text.replace(/[\r\n]/g, ""));
  ofText("removeDigits", (text) => (text ? text.replace(/\p{Nd}/gu, "") : null));
  ofText("getDigitsOnly", (text) => (text ? text.replace(/\P{Nd}/gu, "") : null));
  ofText("escapeSql", (text) => text.replaceAll("'", "''"));
  ofText("protectXmlCdata", (text) => text && "<![CDATA[" + text + "]]>");
  for (const name of ["escapeXml", "escapeHtml", "unEscapeXml", "unEscapeHtml", "initCap"]) ofText(name, host[name]);

  function padding(text, filler, size) {
    if (filler === "") throw new Error("the filler of lpad or rpad is empty");
    return filler.repeat(Math.max(0, Math.ceil((Math.trunc(size) - text.length) / filler.length)));
  }
  add("lpad", 3, 3, 3, null, (text, filler, size) => padding(String(text), String(filler), size) + text);
  add("rpad", 3, 3, 3, null, (text, filler, size) => text + padding(String(text), String(filler), size));
  add("fillString", 2, 2, 2, null, (filler, count) => {
    if (String(filler).length !== 1) throw new Error("fillString takes a single character");
    return String(filler).repeat(count);
  });
  add("substr", 2, 3, 1, null, (value, start, length = Infinity) => {
    const text = String(value), from = Math.round(start);
    if (from < 0 || from > text.length) throw new Error(`substr starts at ${from}, outside '${text}'`);
    return text.substring(from, from + Math.max(0, Math.round(length)));
  });
  add("indexOf", 2, 3, 3, -1, (text, part, from = 0) => String(text).indexOf(part, Math.round(from)));
  add("replace", 3, Infinity, 2, null, (text, ...pairs) => {
    if (pairs.length % 2) throw new Error("replace takes a replacement for each pattern");
    for (let i = 0; i < pairs.length; i += 2) text = host.replace(String(text), String(pairs[i]), String(pairs[i + 1]), true);
    return text;
  });
  add("str2RegExp", 2, 2, 2, null, (text, pattern) => {
    const groups = host.groups(String(text), String(pattern));
    return groups?.length ? groups.map((group) => group ?? null) : null;
  });
  add("isRegExp", 2, Infinity, 2, null, (text, ...patterns) => patterns.findIndex((p) => String(text).matches(p)) + 1 || -1);
  add("getOcuranceString", 2, 2, 2, 0, (text, pattern) => (text === "" ? 0 : host.countMatches(String(text), String(pattern))));

  // Tests

  add("isEmpty", 1, 1, 0, null, (value) => {
    if (value === undefined) throw new Error("the argument of isEmpty is undefined");
    return value === null || String(value) === "";
  });
  add("isNum", 1, 1, 1, null, (value) => !Number.isNaN(Number(value)));
  add("isDate", 1, 1, 1, null, (value) => value instanceof Date);
  add("isMailValid", 1, 1, 1, false, (text) => String(text).includes("@") && String(text).includes("."));
  add("isCodepage", 2, 2, 2, null, (text, encoding) => host.isEncodable(String(text), String(encoding)));
  add("LuhnCheck", 1, 1, 1, false, (text) => {
    const weigh = (digit, place) => (place % 2 ? digit * 2 - (digit > 4 ? 9 : 0) : Number(digit));
    return /^\d*$/.test(text) && [...String(text)].reverse().reduce((sum, d, place) => sum + weigh(d, place), 0) % 10 === 0;
  });
  add("decode", 2, Infinity, 2, null, (value, ...rest) => {
    for (let i = 0; i + 1 < rest.length; i += 2) if (rest[i]?.valueOf() === value.valueOf()) return rest[i + 1];
    return rest.length % 2 ? rest.at(-1) : value;
  });

  // Numbers

  for (const name of ["abs", "ceil", "floor"]) add(name, 1, 1, 1, NaN, Math[name]);
  add("trunc", 1, 1, 1, null, Math.floor);
  add("num2str", 1, 3, 3, null, (value, mask = "", language = "") => {
    if (Number.isNaN(Number(value))) throw new Error(`num2str takes a number, not '${value}'`);
    return host.formatNumber(Number(value), String(mask), String(language));
  });
  add("str2num", 1, 3, 3, NaN, (text, mask, language = "") =>
    host.parseNumber(mask === undefined ? String(text).trimStart() : String(text), String(mask ?? ""), String(language)));

  // Dates

  function millis(date) {
    if (!(date instanceof Date) || Number.isNaN(date.getTime())) throw new Error(`'${date}' is not a date`);
    return date.getTime();
  }
  function calendar(date) {
    const [year, month, day, weekday, dayOfYear, week] = host.calendar(millis(date));
    return { year, month, day, weekday, dayOfYear, week };
  }
  const addDays = (date, days) => host.date(host.toInstant(host.toLocal(millis(date)) + days * DAY));
  const isWorkingDay = (date) => ![1, 7].includes(calendar(date).weekday);
  function nextWorkingDay(date) {
    do date = addDays(date, 1);
    while (!isWorkingDay(date));
    return date;
  }
  const UNITS = { ms: 1, ss: 1000, mi: 60000, hh: 3600000, d: DAY, w: 7 * DAY };
  const SHORT_DATE = "M/d/yy, h:mm\u202fa";

  add("year", 1, 1, 1, NaN, (date) => calendar(date).year);
  add("month", 1, 1, 1, NaN, (date) => calendar(date).month - 1);
  add("quarter", 1, 1, 1, NaN, (date) => Math.ceil(calendar(date).month / 3));
  add("week", 1, 1, 1, NaN, (date) => calendar(date).week);
  add("getDayNumber", 2, 2, 1, NaN, (date, period) => {
    const { day, weekday, dayOfYear } = calendar(date);
    return { m: day, w: weekday, wm: Math.ceil(day / 7) }[String(period).toLowerCase()] ?? dayOfYear;
  });
  add("isWorkingDay", 1, 1, 1, null, isWorkingDay);
  add("getNextWorkingDay", 1, 1, 1, null, nextWorkingDay);
  add("dateAdd", 3, 3, 3, null, (date, unit, amount) => {
    const count = Math.trunc(amount) || 0;
    switch ((unit = String(unit).toLowerCase())) {
      case "y": return host.date(host.addMonths(millis(date), count * 12));
      case "m": return host.date(host.addMonths(millis(date), count));
      case "w": return addDays(date, count * 7);
      case "d": return addDays(date, count);
      case "wd":
        for (let i = 0; i < count; i++) date = nextWorkingDay(date);
        return host.date(millis(date));
      default:
        if (!(unit in UNITS)) throw new Error(`dateAdd has no unit '${unit}'`);
        return host.date(millis(date) + count * UNITS[unit]);
    }
  });
  add("dateDiff", 3, 3, 3, NaN, (start, end, unit) => {
    const distance = () => host.toLocal(millis(end)) - host.toLocal(millis(start));
    const [from, to] = [calendar(start), calendar(end)];
    switch ((unit = String(unit).toLowerCase())) {
      case "y": return to.year - from.year;
      case "m": return (to.year - from.year) * 12 + to.month - from.month;
      case "wd": {
        let count = 0;
        for (const sign = Math.sign(distance()); distance() * sign > 0; end = addDays(end, -sign)) count += isWorkingDay(end);
        return count;
      }
      default: return Math.trunc(distance() / (UNITS[unit] ?? DAY)) + 0;
    }
  });
  add("truncDate", 2, 2, 1, null, (date, level) => {
    const unit = [1000, 60000, 3600000, DAY, DAY, DAY][level];
    if (!unit) throw new Error("the level of truncDate is 0 to 5, not " + level);
    const days = [calendar(date).day - 1, calendar(date).dayOfYear - 1][level - 4] ?? 0;
    return host.date(host.toInstant(Math.floor(host.toLocal(millis(date)) / unit) * unit - days * DAY));
  });
  add("getFiscalDate", 2, 2, 2, null, (date, start) => {
    const year = calendar(date).year;
    const days = Math.trunc((millis(date) - host.parseDate(start + String(year), "dd.MM.yyyy", "", "")) / DAY);
    return addDays(host.date(host.parseDate(String(year + 1), "yyyy", "", "")), days);
  });
  add("date2str", 1, 4, 4, null, (date, mask = SHORT_DATE, language = "", zone = "") =>
    host.formatDate(millis(date), String(mask), String(language), String(zone)));
  add("str2date", 1, 4, 4, null, (text, mask = SHORT_DATE, language = "", zone = "") =>
    host.date(host.parseDate(String(text), String(mask), String(language), String(zone))));

  // Files

  function info(location) {
    const found = host.fileInfo(String(location));
    return found && { isFolder: found[0] === 1, size: found[1], modified: found[2] };
  }
  const isFile = (location) => info(location)?.isFolder === false;
  const baseName = (location) => location.replace(/\/+$/, "").split("/").at(-1);
  const ofFile = (name, body) => add(name, 1, 1, 0, null, (location) => {
    if (location == null) throw new Error(name + " got no file name");
    return body(String(location), info(location));
  });
  function copy(from, to, overwrite) {
    const copies = isFile(from) && (Boolean(overwrite) || !info(to));
    if (copies) host.copyFile(String(from), String(to));
    return copies;
  }

  ofFile("fileExists", isFile);
  ofFile("isFile", isFile);
  ofFile("isFolder", (_, file) => file?.isFolder === true);
  ofFile("getFileSize", (_, file) => (file?.isFolder === false ? file.size : 0));
  ofFile("getShortFilename", (location, file) => (file ? baseName(location) : null));
  ofFile("getFileExtension", (location, file) => (file ? /.\.([^.]*)$/.exec(baseName(location))?.[1] ?? "" : null));
  ofFile("getParentFoldername", (location, file) => (file ? host.parentFolder(location) : null));
  ofFile("touch", (location) => host.appendText(location, ""));
  ofFile("createFolder", (location) => host.createFolder(location));
  ofFile("deleteFile", (location) => (isFile(location) ? host.deleteFile(location) : undefined));
  add("getLastModifiedTime", 2, 2, 1, null, (location, mask) =>
    info(location) ? host.formatDate(info(location).modified, String(mask ?? "yyyy-MM-dd"), "", "") : null);
  add("appendToFile", 2, 2, 2, undefined, (location, text) => host.appendText(String(location), String(text)));
  add("loadFileContent", 1, 2, 1, null, (location, encoding) => host.readText(String(location), String(encoding ?? "UTF-8")));
  add("copyFile", 3, 3, 2, undefined, (from, to, overwrite) => void copy(from, to, overwrite));
  add("moveFile", 3, 3, 2, undefined, (from, to, overwrite) => {
    const isSame = host.parentFolder(from + "/x") === host.parentFolder(to + "/x");
    if (!isSame && copy(from, to, overwrite)) host.deleteFile(String(from));
  });

  // The pipeline

  const evaluate = eval;
  let putRows = [];
  add("getVariable", 2, 2, 0, null, (name, fallback) => host.variable(String(name)) ?? String(fallback));
  add("getEnvironmentVar", 1, 1, 0, null, (name) => host.variable(String(name)) ?? "");
  add("resolveVariable", 1, 1, 0, null, (text) => host.resolve(String(text)));
  add("setEnvironmentVar", 2, 2, 0, null, (name, value) => host.setVariable(String(name), String(value), "s"));
  add("setVariable", 3, 3, 0, null, (name, value, scope) => {
    if (!/^[srpg]$/.test(scope)) throw new Error(`the scope of setVariable is s, r, p or g, not '${scope}'`);
    host.setVariable(String(name), String(value), String(scope));
  });
  add("writeToLog", 1, 2, 2, undefined, (...values) => host.log(values.length === 2 ? String(values[0]).toLowerCase() : "d", String(values.at(-1))));
  for (const name of ["print", "println"]) add(name, 0, Infinity, 0, null, (...values) => host.log("m", values.map(String).join("")));
  add("Alert", 0, Infinity, 0, null, () => "");
  add("getPipelineName", 0, 0, 0, null, () => _PipelineName_);
  add("getProcessCount", 1, 1, 0, null, (kind) => ({ r: host.read, w: host.written + putRows.length })[String(kind).toLowerCase()] ?? 0);
  add("getInputRowMeta", 0, 0, 0, null, () => host.input);
  add("getOutputRowMeta", 0, 0, 0, null, () => host.output);
  add("createRowCopy", 1, 1, 0, null, (size) => Array.from({ length: Math.max(size, row.length) }, (_, i) => row[i] ?? null));
  add("putRow", 1, 1, 0, null, (values) => void putRows.push(Array.from(values)));
  add("LoadScriptFile", 0, Infinity, 0, null, (...files) => files.forEach((file) => evaluate(host.readText(String(file), "UTF-8"))));
  add("LoadScriptFromTab", 0, Infinity, 0, null, (...tabs) => tabs.forEach((tab) => {
    if (typeof globalThis[tab] !== "string") throw new Error(`there is no script named '${tab}'`);
    evaluate(globalThis[tab]);
  }));

  // The world outside

  add("fireToDB", 2, 2, 0, null, (connection, sql) => host.query(String(connection), String(sql)));
  add("execProcess", 1, 1, 0, null, (command) => host.execute(String(command)).replace(/[\r\n]/g, ""));
  add("resolveIP", 2, 2, 0, null, (given, kind) => {
    const found = (String(kind) === "IP" ? host.nameOf : host.addressOf)(String(given));
    return found && found !== String(given) ? found : "-";
  });

  host.takePutRows = () => putRows.splice(0);

  // Makes the script's variables and functions global without running any of it.
  host.declare = function (source) {
    try {
      evaluate("throw null;" + source);
    } catch (thrown) {
      if (thrown !== null) throw thrown;
    }
  };

  host.prepare = function (pipeline, transform, copy) {
    const log = host.logger();
    host.define(globalThis, {
      ...functions,
      SKIP_PIPELINE: 1, ABORT_PIPELINE: -1, ERROR_PIPELINE: -2, CONTINUE_PIPELINE: 0,
      _PipelineName_: pipeline,
      rowMeta: host.input,
      _transform_: host.partial("_transform_", {
        ...host.variables("c"), ...log,
        getTransformName: () => transform,
        getCopy: () => copy,
        getLogChannel: () => log,
        getLinesRead: () => host.read,
        getLinesWritten: () => functions.getProcessCount("w"),
        getInputRowMeta: () => host.input,
        getOutputRowMeta: () => host.output,
        putRow: (_, values) => functions.putRow(values),
      }),
    });
  };
})(__host);
