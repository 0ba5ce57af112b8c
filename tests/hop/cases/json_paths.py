"""The filters and selections of JSONPath."""

from collections.abc import Iterator

from build import HOME, Case, T, fields, out, pipeline

DATA = """{"limit": 5, "wanted": ["a", "c"], "numbers": [3, 1.5, 8], "none": [], "items": [
 {"id": 1, "s": "a", "n": 5, "t": ["x", "y"], "ok": true, "o": {"k": 1}, "m": 5},
 {"id": 2, "s": "Bc", "n": 7.50, "t": ["y"], "ok": false, "z": null, "m": 9},
 {"id": 3, "s": "", "n": "5", "t": [], "o": {}},
 {"id": 4, "s": "c", "t": [1, 2.0], "z": 0, "d": "2024-01-31T00:00:00Z"}]}"""
FILTERS = """
@.n == 5; @.n == '5'; @.n === 5; @.n != 5; @.n !== 5; @.n == 7.5; @.n < 6; @.n >= 5; @.n <= -1
@.s > 'a'; @.s <= 'a'; @.s == "Bc"; @.s != ''; @.n == @.m; @.m > $.limit; 6 < @.m; @.n > 1e0
@.ok == true; @.ok != true; @.ok; !@.ok; @.z; !@.z; @.z == null; @.z != null; @.gone == @.lost
@.s =~ /b./i; @.s =~ /b/; @.n =~ /5/; @.t =~ /x/; @.ok =~ /true/; /a/ =~ @.s; @.z =~ /.*/
@.s in ['a', 'c']; @.s nin ['a', 'c']; @.s in $.wanted; @.n in [5, 7.5]; 'y' in @.t
@.z nin [0]; 'y' nin @.s; @.s IN ['a']; 2 in @.t
@.t subsetof ['y', 'z']; @.t anyof ['x', 1]; @.t noneof ['x']
@.t contains 'y'; @.s contains 'c'; @.t size 2; @.s size 2; @.o size 1; @.t empty true
@.s empty false; @.z empty true; @.t == ['y']; @.o == {'k': 1}
@.t.length() > 1; @.s.length() == 2; @.t[0] == 'y'; @.t[*] contains 'x'; @.o.k; @['s'] == 'a'
@.t[?(@ == 'x')]; @.t[?(@ == 'x')] empty false; @.m > $.numbers.avg(); @.d > '2024'
@.id > 1 && @.id < 4; @.id == 1 || @.id == 4 && @.z; (@.id == 1 || @.id == 4) && @.z
!(@.id == 1); !(@.id < 2 || @.ok == false); @.id==2||@.id==3; @.ok > 0
"""
PATHS = """
$.numbers[?(@ > 2)]; $..[?(@.k)].k; $..items[?(@.id > 3)].s; $.items[?(@.id < 3)][?(@.ok == true)].s
$.items[0].o[?(@.k == 1)].k; $.items[*].t[?(@ != 'y')]; $.items[?(@.id > 9)].s
$.items[0,2].s; $.items[1:3].s; $.items[:-3].s; $.items[-2].id; $.items[0]['id','s']; $.items[0].o.*
"""


def listed(text: str) -> list[str]:
    return [entry for line in text.strip().splitlines() for entry in line.split("; ")]


def read(name: str, path: str) -> list[T]:
    reader = T(
        "JsonInput",
        f"read {name}",
        ignoreMissingPath=True,
        doNotFailIfNoFile=True,
        files={"file": [{"name": f"{HOME}/in.json", "file_required": "Y"}]},
        fields={"field": [field | {"path": path} for field in fields("value")]},
    )
    return [reader, out(name, header=False)]


def cases() -> Iterator[Case]:
    filters = [f"$.items[?({test})].id" for test in listed(FILTERS)]
    for name, paths in (("filters", filters), ("paths", listed(PATHS))):
        chains = (read(f"{at:02}", path) for at, path in enumerate(paths))
        yield Case(name, pipeline(*chains), {"in.json": DATA})
