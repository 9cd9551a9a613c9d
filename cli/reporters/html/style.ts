export const STYLE: string = `
:root {
  color-scheme: light dark;
  --page: #fff; --panel: #f5f6f8; --line: #d9dce1; --text: #1d2127; --dim: #646c78;
  --good: #17753a; --bad: #c0262d; --warn: #8a6100; --current: #dbe9ff; --changed: #fff0b8;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14171c; --panel: #1d2128; --line: #343a44; --text: #e3e6ea; --dim: #98a1ae;
    --good: #55c97c; --bad: #ff7c80; --warn: #e0b443; --current: #213c63; --changed: #4a3f12;
  }
}
body { margin: 0 auto; padding: 1rem 1.5rem 4rem; max-width: 78rem; background: var(--page); color: var(--text);
  font: 15px/1.45 system-ui, sans-serif; }
header { display: flex; flex-wrap: wrap; gap: .5rem 1rem; align-items: baseline; margin-bottom: 1rem; }
h1 { margin: 0; font-size: 1.4rem; }
h4 { display: flex; gap: .6rem; align-items: center; margin: .8rem 0 .3rem; font-size: .85rem; color: var(--dim); }
h4 input { flex: 1; }
p { margin: .4rem 0; overflow-wrap: anywhere; }
code, pre, ol, table { font: 13px/1.55 ui-monospace, Menlo, Consolas, monospace; }
pre, ol { margin: .4rem 0; padding: .4rem .6rem; background: var(--panel); border-radius: 6px; overflow: auto; }
#filter { margin-left: auto; padding: .3rem .5rem; font: inherit; }
summary { cursor: pointer; }
.file { margin: .6rem 0; padding: .5rem .9rem; border: 1px solid var(--line); border-radius: 8px; }
.file > summary b, .name { margin-right: .3rem; }
.test { margin: .25rem 0 0 1rem; }
div.test { padding-left: 1.05rem; }
.failure { margin: .4rem 0 1.2rem .3rem; padding-left: .9rem; border-left: 3px solid var(--bad); }
.passed { color: var(--good); }
.failed, .error, .headline, .parting { color: var(--bad); }
.skipped, .undefined { color: var(--warn); }
.dim { color: var(--dim); }
.tables { display: flex; flex-wrap: wrap; gap: 0 3rem; }
table { border-collapse: collapse; }
th, td { padding: 0 1.2rem 0 .3rem; text-align: left; vertical-align: top; overflow-wrap: anywhere; }
.given { user-select: all; }
.columns { display: grid; grid-auto-flow: column; grid-auto-columns: minmax(0, 1fr); gap: 1.2rem; }
ol { position: relative; max-height: 19rem; padding: .4rem 0; list-style: none; }
li { display: flex; gap: .9rem; padding: 0 .6rem; border-left: 3px solid transparent; }
.trace li { cursor: pointer; }
.trace code { flex: 0 0 42%; }
.change { white-space: nowrap; }
.current { background: var(--current); }
.future { opacity: .55; }
.parts { border-color: var(--bad); }
.missed { border-color: var(--warn); background: var(--changed); }
.changed { background: var(--changed); }
.controls { margin-top: .9rem; }
button { margin-right: .4rem; padding: .2rem .7rem; border: 1px solid var(--line); border-radius: 6px;
  background: var(--panel); color: inherit; font: inherit; cursor: pointer; }
@media (max-width: 46rem) { .columns { grid-auto-flow: row; } }
`;
