// Demangled C++ names hold spaces, commas and brackets. They are marked here, so that each becomes one token.
import type { Line } from './lines.js';
import { DOUBLE_QUOTED, NAME, NAME_CLOSE, NAME_OPEN } from './tokens.js';

const PLAIN = new RegExp(`^(?:${NAME.source}|\\d+|"[^"]*")$`);
const DEFINITIONS = [
  /^(?!["#;/]|\.(?!L))((?:[^:;"']|::|:(?=cxx))*[\w)\]>&$]):$/,
  /^([^;#]*?\S)\s+(?:PROC|ENDP)\b/,
  /^(?!['"])([^;#'"]*?[^\s:]|`.*?'\S*)\s+D[BWDQ]\s/,
  /^(<\w+>\$\w*) = /,
  /^(?:PUBLIC|EXTRN)\s+(.*[()`].*?)(?::(?:PROC|\w*WORD|BYTE))?$/,
];
/** Places where a name that is not defined here runs to the end of the line. */
const USES = [
  /^(?:call[lq]?|j[a-z]{1,4})\s+(?!\*|[QD]WORD PTR|[qd]word ptr)([A-Za-z_`(<].*?)(?:@PLT)?$/,
  /(?:OFFSET(?: FLAT:|\s)|offset\s|\.quad\s|\.long\s)\s*([A-Za-z_`(<].*?)(?:\+\d+)?$/,
  /(?:\[rip \+ |PTR )((?:\.L|[A-Za-z_(<]).*?)(?:@GOTPCREL)?(?:\+\d+)?(?:\[rip(?:\+\d+)?)?\](?:,[^,]*)?$/,
  /^\w+\s+(?:[%$]\S+,\s*)?[*$]?([A-Za-z_<].*?)(?:@[A-Z]+)?(?:\+\d+)?(?:\(%rip\)(?:, %\w+)?|, %\w+)$/,
];
const DEMANGLED =
  /[\w>\]]\((?! *[%,\d])|operator\W|\w<.*>|^[\w ]+ for \S|`.*'|\[[\da-f]+\]::|\{\{?\w+(#\d+)?\}|^<.*>::/;
const LONGEST_NAME = 4000;

function withoutComment(text: string): string {
  return text.replace(/\s(?:# |;).*/, '').trim();
}

function namesIn(text: string): string[] {
  const code = withoutComment(text);
  if (/^\w+:\s/.test(code)) return [];
  const defined = DEFINITIONS.map((pattern) => pattern.exec(code)?.[1]).find(Boolean);
  if (defined) return /[(<`]|::|\bfor\b/.test(defined) || !code.endsWith(':') ? [defined] : [];
  const used = USES.map((pattern) => pattern.exec(code)?.[1]).find((name) => name && DEMANGLED.test(name));
  return used && !/^SHORT |^short /.test(used) ? [used] : [];
}

export function markNames(lines: Line[]): Line[] {
  const suspects = lines.filter(
    ({ text }) =>
      text.length < LONGEST_NAME && !text.includes(NAME_OPEN) && /[(<`]|[\]}]::|::\{| for |\sD[BWDQ]\s/.test(text),
  );
  const names = new Set(suspects.flatMap(({ text }) => namesIn(text)).filter((name) => !PLAIN.test(name)));
  if (names.size === 0) return lines;
  const escaped = [...names].sort((a, b) => b.length - a.length).map((name) => name.replace(/[^\w\s]/g, '\\$&'));
  const pattern = new RegExp(`${DOUBLE_QUOTED.source}|(?<![\\w.])(${escaped.join('|')})(?!\\w)`, 'g');
  const mark = (found: string, name?: string): string => (name ? NAME_OPEN + name + NAME_CLOSE : found);
  const marked = (text: string): string => (text.includes(NAME_OPEN) ? text : text.replace(pattern, mark));
  return numberNamesakes(lines.map((line) => ({ ...line, text: marked(line.text) })));
}

/** Different symbols can demangle alike, as a class's destructors do. A use of such a name is left undefined. */
function numberNamesakes(lines: Line[]): Line[] {
  const defined = lines.map(({ text }) => /^⟦([^⟧]*)⟧(?::|\s+(?:PROC|D[BWDQ])\b)/.exec(text)?.[1]);
  const counts = new Map<string | undefined, number>();
  for (const name of defined) counts.set(name, (counts.get(name) ?? 0) + 1);
  return lines.map((line, index) => {
    const isShared = defined[index] !== undefined && counts.get(defined[index]) !== 1;
    // An alias between two such symbols has become an alias to itself.
    if (/^\.set\s+(⟦[^⟧]*⟧),\s*\1$/.test(line.text)) return { ...line, text: '' };
    return isShared ? { ...line, text: line.text.replace(NAME_CLOSE, ` [line ${index + 1}]${NAME_CLOSE}`) } : line;
  });
}
