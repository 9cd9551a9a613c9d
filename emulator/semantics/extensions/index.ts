// What lies beyond x86-64-v3. Most runs meet none of it, so the table is built when the first one does.
import type { Semantics, SemanticsTable } from '../../machine.js';
import { floatClasses } from './float-classes.js';
import { floatConversions } from './float-conversions.js';
import { floatParts } from './float-parts.js';
import { galoisField } from './galois-field.js';
import { integerLanes } from './integer-lanes.js';
import { laneMoves } from './lane-moves.js';
import { multiplyAdd } from './multiply-add.js';
import { opmasks } from './opmasks.js';
import { permutes } from './permutes.js';
import { reciprocals } from './reciprocals.js';
import { sha } from './sha.js';
import { sse4a } from './sse4a.js';

const FAMILIES: readonly (() => SemanticsTable)[] = [
  sha,
  galoisField,
  multiplyAdd,
  sse4a,
  opmasks,
  laneMoves,
  permutes,
  integerLanes,
  floatConversions,
  floatParts,
  floatClasses,
  reciprocals,
];

let table: SemanticsTable | undefined;

export function extensionNamed(mnemonic: string): Semantics | undefined {
  table ??= Object.assign({}, ...FAMILIES.map((family) => family())) as SemanticsTable;
  return table[mnemonic];
}
