// Text substitution: macros with arguments, and names that stand for text.
import { Problem, quoted } from '../problem.js';
import type { Line } from '../source/lines.js';
import { NAME, RAW_STRING } from '../source/tokens.js';

const LONGEST_EXPANDED_LINE = 100_000;
const WORD = new RegExp(`${RAW_STRING.source}|\\d\\w*|${NAME.source}`, 'g');

function checkLength(length: number): void {
  if (length > LONGEST_EXPANDED_LINE) {
    throw new Problem(
      'program-too-large',
      `a macro makes a line longer than the limit of ${LONGEST_EXPANDED_LINE} characters`,
    );
  }
}

function replaced(text: string, pattern: RegExp, replace: (found: string) => string): string {
  let growth = 0;
  return text.replace(pattern, (found) => {
    const result = replace(found);
    growth += result.length - found.length;
    checkLength(growth);
    return result;
  });
}

export function rewritten(body: readonly Line[], pattern: RegExp, replace: (found: string) => string): Line[] {
  return body.map((line) => {
    const text = replaced(line.text, pattern, replace).trim();
    if (text.length > line.text.length) checkLength(text.length);
    return { ...line, text };
  });
}

/** Splits at the commas that are outside strings, and outside the brackets that start with one of `openers`. */
export function splitArguments(text: string, openers: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const [piece] of text.matchAll(/"[^"]*"|'[^']*'|./g)) {
    if ([...openers].includes(piece)) depth++;
    if ([...openers].includes('([{<'[')]}>'.indexOf(piece)])) depth--;
    if (piece === ',' && depth <= 0) parts.push('');
    else parts[parts.length - 1] += piece;
  }
  return text.trim() ? parts.map((part) => part.trim()) : [];
}

export function wrongCount(name: string, wanted: string | number, given: number): Problem {
  return new Problem('bad-macro', `the macro ${quoted(name)} takes ${wanted} arguments, not ${given}`);
}

export function stopped(directive: string): Problem {
  return new Problem('error-directive', `the code stops itself here: ${directive}`);
}

/** Replaces each name that stands for text. A name is not replaced within its own text. */
export function withDefinitions(text: string, definitions: ReadonlyMap<string, string>): string {
  const active = new Set<string>();
  let replacements = 0;
  const expand = (part: string): string =>
    replaced(part, WORD, (word) => {
      const meaning = active.has(word) ? undefined : definitions.get(word);
      if (meaning === undefined) return word;
      checkLength(active.size < 100 ? ++replacements : Number.POSITIVE_INFINITY);
      active.add(word);
      const result = expand(meaning);
      active.delete(word);
      return result;
    });
  return definitions.size > 0 ? expand(text) : text;
}
