// A callee can reach all free memory. It must not be told of a side's own writable memory, which the other side lacks.
import type { Bits } from '../../core/bits/bits.js';
import type { Callee } from '../../core/callee.js';
import { contains } from '../../core/program.js';
import { anyContains, overlap, ownRanges } from '../symbolic/address-space.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import { Unfollowable } from './frame.js';

function hasChangedOwnData({ memory, path, program }: SymbolicMachine): boolean {
  const own = ownRanges(program);
  return (
    path.cells.addresses().some((at) => anyContains(own, at)) ||
    memory.log.some(({ place: { zone, range } }) => zone === 'own' && range && own.some((each) => overlap(each, range)))
  );
}

/** With `onlyRead`, it may point to data that the side has left as it was, even if that is writable. */
function isHarmless(machine: SymbolicMachine, value: Bits, onlyRead: boolean): boolean {
  const { world, side, program, mode } = machine;
  const { anchors, alternatives, layout, terms } = world;
  if (value.known !== undefined || anchors.derivedAddress(terms.of(value)).known === 0n) return true;
  if (value.width !== mode)
    return value.width % mode === 0 && value.lanes(mode).every((word) => isHarmless(machine, word, false));
  return [...alternatives.of(terms.of(value)).keys()].every((each) => {
    if (anchors.derivedAddress(each).known === 0n) return true;
    const { block, nominal } = anchors.split(each) ?? {};
    const { min = 0n, max = -1n } = nominal?.facts ?? {};
    const areas = layout.areas[side].filter((area) => area.block === block);
    const near = areas.filter((area) => overlap(area, { start: min, end: max + 1n }));
    const isCode = min === max && program.code.some((code) => contains(code, min));
    const isFixed = ({ kind, writable }: (typeof areas)[number]): boolean =>
      kind === 'global' || (kind === 'section' && (!writable || ((onlyRead || isCode) && !hasChangedOwnData(machine))));
    return areas.length > 0 && (near.length > 0 ? near : areas).every(isFixed);
  });
}

/** `values` are the callee's arguments. Those that point into the frame are seen to elsewhere. */
export function requireNoEscape(
  machine: SymbolicMachine,
  { args }: Callee,
  values: readonly { bits: Bits; inFrame: boolean }[],
): void {
  for (const [index, { name, readOnly }] of args.entries()) {
    const { bits, inFrame } = values[index];
    if (!inFrame && !isHarmless(machine, bits, readOnly === true)) {
      throw new Unfollowable(`its argument ${name} may point to a side's own writable memory`);
    }
  }
  const { guard } = machine.path;
  for (const store of machine.memory.log) {
    if (store.place.zone !== 'free' || guard.implies(store.guard) === false) continue;
    if (!isHarmless(machine, store.value, false))
      throw new Unfollowable("memory holds the address of a side's own writable memory");
  }
}
