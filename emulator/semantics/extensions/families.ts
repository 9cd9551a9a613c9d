import type { Semantics, SemanticsTable } from '../../machine.js';
import { INTEGER_WIDTHS } from './lane-shape.js';

/** `pattern` with each of `letters` in place of its star. They are among b, w, d and q. */
export function sized(pattern: string, letters: string, make: (width: number) => Semantics): SemanticsTable {
  const widthOf = (letter: string): number => INTEGER_WIDTHS[letter as keyof typeof INTEGER_WIDTHS];
  return Object.fromEntries(Array.from(letters, (letter) => [pattern.replace('*', letter), make(widthOf(letter))]));
}

/** For instructions that only move lanes: `ps` and `pd` in place of the star. */
export function floatSized(pattern: string, make: (width: number) => Semantics): SemanticsTable {
  return { [pattern.replace('*', 'ps')]: make(32), [pattern.replace('*', 'pd')]: make(64) };
}
