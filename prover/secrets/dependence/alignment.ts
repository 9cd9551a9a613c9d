// Addresses that the code has rounded, as `and rsp, -32` does.
import { maskOf } from '../../../core/bits/operations.js';
import type { World } from '../../symbolic/world.js';
import type { Term } from '../../terms/index.js';

const MOST_BITS = 12;

/** One case of where the stack is: the low `bits` bits of its shift. */
export interface StackCase {
  bits: number;
  residue: bigint;
}

/** Asks for the analysis to be made anew, for each case of this many bits. */
export class Realigned {
  constructor(readonly bits: number) {}
}

export function casesOf({ layout }: World, bits: number): StackCase[] {
  const { alignment } = layout.stackOf(0);
  const length = Math.max(1, Number((1n << BigInt(bits)) / alignment));
  return Array.from({ length }, (_, i) => ({ bits, residue: BigInt(i) * alignment }));
}

/**
 * An equal term in which a rounded address is its base plus an offset, so that the base can cancel. Within one case a
 * frame that has been aligned is at a fixed place. Throws Realigned.
 */
export function unrounded({ anchors }: World, term: Term, { bits, residue }: StackCase): Term {
  const [upper, lower] = term.op === 'concat' && anchors.isPlaced(term) ? term.args : [];
  const anchored = upper?.op === 'extract' ? anchors.split(term) : undefined;
  if (!anchored) return term;
  const { block, nominal } = anchored;
  const isRounded = upper.args[0].width === term.width && upper.offset === lower.width && lower.width <= MOST_BITS;
  const before = isRounded && block.kind === 'stack' ? anchors.split(upper.args[0])?.nominal.known : undefined;
  if (nominal.known !== undefined || before === undefined || lower.known === undefined) return anchors.placed(anchored);
  if (lower.width > bits) throw new Realigned(lower.width);
  const dropped = (before + residue) & maskOf(lower.width);
  return anchors.placed({ block, nominal: nominal.like(before - dropped + lower.known) });
}
