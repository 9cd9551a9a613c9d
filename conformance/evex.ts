// What EVEX adds to a case: masks, broadcast, rounding, and values for the mask registers.
import { maskOf } from '../core/bits/operations.js';
import { type Iced, iced } from '../core/iced.js';
import type { Dice } from './dice.js';

/** Gives an instruction, whose operands are chosen, some of the decorations that its form allows. */
export function decorate(dice: Dice, raw: Iced.Instruction): void {
  const { OpKind, Register, RoundingControl } = iced();
  const info = raw.opCode;
  const kinds = Array.from({ length: raw.opCount }, (_, i) => raw.opKind(i));
  if (info.requireOpMaskRegister || (info.canUseOpMaskRegister && dice.percent(70))) {
    raw.opMask = Register.K1 + dice.below(7);
    raw.zeroingMasking = info.canUseZeroingMasking && kinds[0] !== OpKind.Memory && dice.percent(40);
  }
  if (kinds.includes(OpKind.Memory)) raw.isBroadcast = info.canBroadcast && dice.percent(35);
  else if (info.canUseRoundingControl && dice.percent(45))
    raw.roundingControl = RoundingControl.RoundToNearest + dice.below(4);
  else raw.suppressAllExceptions = info.canSuppressAllExceptions && dice.percent(35);
  info.free();
}

/** Often a run of lanes at either end, as at the edge of a buffer, or a single lane, or none. */
export function maskValue(dice: Dice): bigint {
  const lane = dice.below(2 << dice.below(6));
  const shape = dice.pick([maskOf(lane), maskOf(lane), 1n << BigInt(lane), dice.pick([0n, maskOf(64)])]);
  if (dice.percent(45)) return dice.uniform(64);
  return dice.percent(30) ? shape ^ maskOf(64) : shape;
}
