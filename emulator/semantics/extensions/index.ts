// What lies beyond x86-64-v3. Most runs meet none of it, so the table is built when the first one does.
import type { Semantics, SemanticsTable } from '../../machine.js';
import { galoisField } from './galois-field.js';
import { multiplyAdd } from './multiply-add.js';
import { sha } from './sha.js';
import { sse4a } from './sse4a.js';

const FAMILIES: readonly (() => SemanticsTable)[] = [sha, galoisField, multiplyAdd, sse4a];

let table: SemanticsTable | undefined;

export function extensionNamed(mnemonic: string): Semantics | undefined {
  table ??= Object.assign({}, ...FAMILIES.map((family) => family())) as SemanticsTable;
  return table[mnemonic];
}
