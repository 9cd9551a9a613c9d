// Disassembly that gives offsets only where branches go: perf annotate, Cranelift and Wasmtime. They become labels.
import { checkSourceLine, looksLikeInstruction } from '../listings/source-lines.js';
import { located, Problem } from '../problem.js';
import type { Line } from '../source/lines.js';
import { NAME_CLOSE, NAME_OPEN } from '../source/tokens.js';
import { hasLine, type Rewritten, rewriteLines } from './notation.js';

const OFFSET = /^([\da-f]+):\s*/;
const BRANCH = /^((?:\w+\s+)?(?:j\w+|callq?|loop\w*)\s+)(?:0x)?([\da-f]+)(?:\s+<(.*)>)?\s*(?:[;#].*)?$/;

function labelOf(offset: string): string {
  return `.L${offset.replace(/^0+(?=.)/, '')}`;
}

/** With no addresses, a distance from `rip` says nothing about what is there. */
function withLabels(text: string, labels: ReadonlySet<string>): string {
  const offset = OFFSET.exec(text);
  const instruction = text
    .slice(offset?.[0].length)
    .replace(BRANCH, (_, branch, target, name = `the code at 0x${target}`) =>
      labels.has(labelOf(target))
        ? branch + labelOf(target)
        : branch + NAME_OPEN + name.replace(/@plt$/, '') + NAME_CLOSE,
    )
    .replace(
      /-?\b(?:0x[\da-f]+|\d+)(?=\(%rip\))|(?<=\[rip ?\+ ?)\w+/,
      (by) => `${NAME_OPEN}the data at rip+${by}${NAME_CLOSE}`,
    );
  return offset ? `${labelOf(offset[1])}: ${instruction}` : instruction;
}

function labelled(lines: Line[]): Rewritten {
  const labels = new Set(lines.flatMap(({ text }) => OFFSET.exec(text)?.slice(1).map(labelOf) ?? []));
  return { lines: rewriteLines(lines, (text) => withLabels(text, labels)) };
}

const PERCENTAGES = /^(?:\d+\.\d\d\s+)+/;
const PERF_HEADING = /^(Percent\b|Samples: |-{20,}$|\S+(\(\))?\s+\/\S+( \[Percent: .*\])?$|Disassembly of section )/;

/** `perf annotate --stdio` is objdump's listing with a margin. Lines with no percentage are source. */
function perfListing(lines: Line[]): Rewritten | undefined {
  if (!hasLine(lines, /^(\d+\.\d\d\s+)+:\s+[\da-f]+:\s/)) return undefined;
  const rewrite = (text: string): string => {
    if (PERF_HEADING.test(text)) return '';
    const rest = text.replace(PERCENTAGES, '').replace(/^:\s*/, '');
    if (text[0] !== ':' || /^[\da-f]{4,}:\s/.test(rest)) return rest;
    return /[\da-f]{8,} <.*>:$/.exec(rest)?.[0] ?? '';
  };
  return { lines: rewriteLines(lines, rewrite) };
}

export function perf(lines: Line[]): Rewritten | undefined {
  const sign =
    /^(Percent|(\d+\.\d\d\s*)+)│|^[\d.\s│]*([↑↓] j\w+\s+[\da-f]+$|← ret)|^(\d+\.\d\d\s+)+([\da-f]+:\s+)?[a-z]+\s+[%$]/;
  if (!hasLine(lines, sign)) return perfListing(lines);
  const rows = rewriteLines(lines, (line, { at }) => {
    const text = line
      .replace(/^[^│]{0,40}│/, '')
      .replace(PERCENTAGES, '')
      .replace(/^[\s│┌└├─→◆▒]+|[\s◆▒]+$/g, '')
      .replace(/^([\da-f]+:)?[\s│┌└├─↑↓←→]*/, '$1');
    const name = /^[\da-f]{8,} <(.*)>:$/.exec(text)?.[1];
    if (name) return `${NAME_OPEN}${name}${NAME_CLOSE}:`;
    if (OFFSET.test(text) || PERCENTAGES.test(line) || looksLikeInstruction(text)) return text;
    try {
      if (text && !PERF_HEADING.test(text)) checkSourceLine([text], '', true);
    } catch (caught) {
      throw located(caught, at);
    }
    return '';
  });
  return labelled(rows);
}

/** Cranelift prints its own pseudo-instructions, and after them the real ones. Its tests keep both in comments. */
export function cranelift(lines: Line[]): Rewritten | undefined {
  const sign = /^;*\s*(block\d+: ; offset 0x|VCode:$|(?:[\da-f]+ )?wasm\[\d+\]::function\[\d+\]\S*:$)/;
  if (!hasLine(lines, sign)) return undefined;
  const starts = lines.filter(({ text }) => /^;*\s*Disassembled:$/.test(text));
  const pseudo = lines.find(({ text }) => /^;*\s*VCode:$/.test(text));
  if (starts.length > 1) {
    throw located(new Problem('bad-listing', 'this is a second function', 'paste one at a time'), starts[1].at);
  }
  if (pseudo && starts.length === 0) {
    const hint = 'paste the part after "Disassembled:", which clif-util compile -D prints';
    throw located(new Problem('unread-format', "Cranelift's VCode is not machine code yet", hint), pseudo.at);
  }
  const first = lines.indexOf(starts[0]) + 1;
  const isCommented = lines.some(({ text }) => text[0] === ';' && sign.test(text));
  const opens = lines.findIndex(({ text }, index) => index >= first && sign.test(text));
  const rows = rewriteLines(lines, (line, own) => {
    if (lines.indexOf(own) < (isCommented ? opens : first)) return '';
    const text = (isCommented ? line.replace(/^;+\s*/, '') : line).replace(/^block\d+: ; offset 0x([\da-f]+)$/, '$1:');
    const name = /^(?:[\da-f]+ )?(wasm\[.*):$/.exec(text)?.[1];
    if (name) return `${NAME_OPEN}${name.replace(/^.*\]::(?=\w+$)/, '')}${NAME_CLOSE}:`;
    // The field is yet to be filled in, and holds a zero.
    const [, code, target] = /^(.*?)\s*; reloc_\w+ \S+ (\S+)/.exec(text) ?? [];
    if (code)
      return code.replace(/(?<=^(?:callq?|jmp) )\w+$|(?<=\$)0\b|(?<=\s)0?(?=\(%rip)/, NAME_OPEN + target + NAME_CLOSE);
    return text.replace(/\s*;.*|^╰─.*/, '');
  });
  return labelled(rows);
}
