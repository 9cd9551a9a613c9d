// The data directives that NASM and MASM share, with or without a name in front.
import { DataWriter, reserve } from './data.js';
import { readExpression } from './expressions.js';
import { TYPE_SIZES } from './intel.js';
import type { Scope } from './scope.js';
import type { Tokens } from './tokens.js';

const LETTER_SIZES: Readonly<Record<string, number>> = { b: 1, w: 2, d: 4, f: 6, q: 8, t: 10, o: 16, y: 32, z: 64 };

/** The size of each value, if `word` starts a list of data. */
export function dataSize(word: string): number | undefined {
  const letter = /^(?:d|res)([bwdfqtoyz])$/.exec(word)?.[1];
  return letter ? LETTER_SIZES[letter] : TYPE_SIZES.get(word);
}

/** Reads data from its directive on. `times` is NASM's count of repeats. */
export function readData(
  tokens: Tokens,
  scope: Scope,
  text: string,
  times: Parameters<DataWriter['flush']>[0] = 1n,
): void {
  const word = tokens.next().toLowerCase();
  const size = dataSize(word) as number;
  if (word.startsWith('res')) {
    reserve(scope, { kind: 'binary', operator: '*', left: readExpression(tokens, scope), right: times }, size, text);
  } else {
    const data = new DataWriter(scope, text);
    do data.item(tokens, size, word.startsWith('real'));
    while (tokens.accept(',') && !(tokens.done && scope.dialect === 'nasm'));
    data.flush(times);
  }
  tokens.expectEnd();
}
