// Where a callee finds its arguments, and what it leaves behind.
import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { type Callee, type Passed, type Return, STACK_ALIGNMENT } from '../../core/callee.js';
import { FCW, FLAGS, FS_BASE, FSW, GS_BASE, MXCSR, RSP, type Slot, STS, X87_IN_USE } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import { x87Environment } from '../../emulator/float/environment.js';
import { convert, formatOf } from '../../emulator/float/index.js';
import { freeSlots, freeWidth } from '../../prover/start.js';
import { argumentAt } from '../abi/access.js';
import type { Convention } from '../abi/convention.js';
import type { Part } from '../abi/places.js';

const MXCSR_CONTROL = 0xffc0;

function contextOf(mode: Mode): Passed[] {
  const alignment: Passed = { name: STACK_ALIGNMENT, read: (state) => state.get(RSP).low(4) };
  return [
    // 32-bit systems differ on what they ask for.
    ...(mode === 64 ? [alignment] : []),
    { name: 'df', read: (state) => state.get(FLAGS.df) },
    { name: 'mxcsr', read: (state) => state.get(MXCSR).and(MXCSR_CONTROL) },
    { name: 'fcw', read: (state) => state.get(FCW) },
    { name: 'the x87 stack', read: (state) => state.get(X87_IN_USE) },
  ];
}

function clobberedBy({ calleeSaved }: Convention, result: readonly Part[], mode: Mode): Map<Slot, bigint> {
  const scratch = freeSlots(mode).filter((slot) => slot !== FS_BASE && slot !== GS_BASE);
  const clobbered = new Map(scratch.map((slot) => [slot, maskOf(freeWidth(slot, mode))]));
  const kept = [...calleeSaved.map((register) => ({ register, width: register.width })), ...result];
  for (const { register, width } of kept) {
    const [slot] = register.slots;
    clobbered.set(slot, (clobbered.get(slot) ?? 0n) & ~maskOf(STS.includes(slot) ? slot.width : width));
  }
  return new Map([...clobbered].filter(([, bits]) => bits !== 0n));
}

/** The x87 stack is empty at a call, so the result is all that it holds afterwards. */
const pushOnX87: Return['give'] = (state, result) => {
  const wide =
    result.width >= 80
      ? result.low(80)
      : convert(x87Environment(constant(16, FCW.initial)), result, formatOf(80)).value;
  state.set(STS[0], wide);
  state.set(X87_IN_USE, constant(8, 1));
  state.set(FSW, state.get(FSW).insert(11, state.get(FSW).extract(11, 3).sub(1)));
};

function returnOf(convention: Convention, parts: Part[], mode: Mode): Return {
  const type = convention.signature.result;
  const assign = type && argumentAt({ parts }, 'return', type, false).assign;
  const isOnX87 = parts.some(({ register }) => register.isEmpty);
  return {
    width: type?.kind === 'bool' ? 1 : (type?.width ?? 0),
    give: isOnX87 ? pushOnX87 : (state, result: Bits) => type && assign?.(state, result.zext(type.width)),
    clobbered: clobberedBy(convention, parts, mode),
    frame: convention.argumentArea.end,
    pops: convention.calleePops,
  };
}

/** A string says why calls to it cannot be modelled. */
export function calleeFrom(name: string, convention: Convention, returns: boolean, mode: Mode): Callee | string {
  const { layout, signature } = convention;
  const { result = { parts: [] } } = layout;
  if (!('parts' in result) || layout.args.some((place) => 'pointer' in place)) {
    return 'it takes or returns a value through a hidden pointer';
  }
  if (result.parts.some(({ register }) => register.register?.kind === 'mmx' || register.width > 256)) {
    return 'it returns a vector in an MMX or AVX-512 register';
  }
  const args = convention.args.map(({ name: own, type, read }, index): Passed => {
    const declared = signature.parameters[index].type;
    const pointee = declared.kind === 'pointer' ? (declared.pointee?.bytes ?? 0) : undefined;
    return {
      name: own,
      signed: type === 'signed',
      pointee,
      readOnly: declared.kind === 'pointer' && declared.readOnly,
      read,
    };
  });
  return returns
    ? { name, args, context: contextOf(mode), returns: returnOf(convention, result.parts, mode) }
    : { name, args, context: [] };
}
