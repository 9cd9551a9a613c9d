// The .NET JIT's listings, and what SharpLab and BenchmarkDotNet show. All have labels, and so are read as source.
import { splitBytes } from '../listings/columns.js';
import type { Line } from '../source/lines.js';
import { NAME_CLOSE, NAME_OPEN } from '../source/tokens.js';
import { hasLine, type Rewritten, rewriteLines } from './notation.js';

const JIT = /^G_M\d+_IG\d+:|^; Assembly listing for method |\b[gb]word\s+ptr\b/;
const SHARPLAB = /^L[\da-f]{4}: [a-z]/;
const BENCHMARK = /^M\d\d_L\d\d:|^; Total bytes of code \d+$|^## \.NET /;
const HEADINGS = [
  /^; Assembly listing for method (.*?\))/,
  /^([\w.+<>`[\],|$]+[.:][^\s(]+\(.*\))(?::\S+)?(?: \(\w+\))?:?$/,
  /^; ([\w.+<>`[\],|$]+\.[^\s(]+\(.*\))$/,
];

function marked(name: string): string {
  return NAME_OPEN + name + NAME_CLOSE;
}

function plainInstruction(text: string): string {
  return (
    text
      .replace(/\s*;.*/, '')
      .replace(/^align\s+\[\d+ bytes.*\]$/, '')
      .replace(/\b(?:rex|tail)\.jmp\b/, 'jmp')
      .replace(/^(i?(?:div|mul)\s+)[er]dx:[er]ax,\s*/, '$1')
      .replace(/\[reloc @(\w+)\]/, '[$1]')
      .replace(/(?<=[\s[+-])([A-F][\dA-F]*H)(?=\])/, '0$1')
      .replace(/\(reloc (0x\w+)\)/, '$1')
      // With JitDisasmDiffable, this stands for any address.
      .replace(/\b0xD1FFAB1E\b/i, marked('an address that the listing hides'))
      .replace(/^((?:L\w{4}: )?(?:call|jmp)\s+)(?:\w+ ptr )?\[?([A-Z][\w.+`]*[.:_].*?)\]?$/, (all, branch, name) =>
        /^(G_M|M\d\d_L)\d/.test(name) ? all : branch + marked(name),
      )
      .replace(
        /^((?:L\w{4}: )?(?:call|jmp)\s+)(0x[\da-f]{8,})$/i,
        (_, branch, to) => branch + marked(`the code at ${to}`),
      )
  );
}

export function dotnet(lines: Line[]): Rewritten | undefined {
  const isJit = hasLine(lines, JIT);
  const offsets = lines.flatMap(({ text }) => (SHARPLAB.test(text) ? text.slice(0, 5) : []));
  const isSharpLab = offsets.length > 1 && offsets[0] === 'L0000';
  const isBenchmark = !isJit && hasLine(lines, BENCHMARK);
  if (!isJit && !isSharpLab && !isBenchmark) return undefined;
  const isNarrow = hasLine(lines, /^; (Emitting .* (X86|x86)\b|.*CLR .* on x86)|^## .*\bX86\b/);
  let methods = 0;
  const rewritten = rewriteLines(lines, (line) => {
    const heading = HEADINGS.map((pattern) => pattern.exec(line)?.[1]).find(Boolean);
    if (heading) {
      methods++;
      return `${marked(heading)}:`;
    }
    if (/^(;|##|```)/.test(line)) return '';
    // The JIT prints bytes before it has filled in the addresses in them, so it is the text that is assembled.
    const bare = isJit && /^(?:[\dA-F]{2})+\s+[a-z]/.test(line) ? splitBytes(line).text : line;
    const text = plainInstruction(bare)
      .replace(/\b[gb]word(?=\s+ptr)/, isNarrow ? 'dword' : 'qword')
      // Each method starts its labels afresh.
      .replace(/\b(G_M\d+_IG\d+|L[\da-f]{4}|RWD\d+)\b/g, `.L${methods}_$1`)
      .replace(/^(\.L\w+RWD\d+)\s/, '$1: ');
    return isBenchmark
      ? text.replace(/⟦.*⟧|(?<=[\s,[+-])\d[\dA-F]+\b/g, (word) => (/^\d/.test(word) ? `0x${word}` : word))
      : text;
  });
  const isForWindows = isSharpLab || hasLine(lines, /^; Emitting .*\bWindows\b/);
  return { lines: rewritten, mode: isNarrow ? 32 : undefined, isForWindows };
}
