// Calls to functions that nothing defines. Such a function could do anything with a secret, so none may be in its reach.
import { constant } from '../../../core/bits/concrete.js';
import type { Callee, Return } from '../../../core/callee.js';
import { RSP } from '../../../core/slots.js';
import type { PairMachine } from './machine.js';
import type { Marks } from './marked.js';
import { EVERYWHERE, either, type Regions, SECRET } from './regions.js';
import { Alarm, type Values } from './values.js';

/** Leaves the machine's state as it is when the callee is about to return. */
export function callOutside(m: PairMachine, values: Values, regions: Regions, callee: Callee, returns: Return): void {
  const { memory, facts } = m.state;
  const passed = [...callee.args, ...callee.context].map((each) => values.marksUnder(each.read(m), facts));
  const inReach = (origins: bigint): Marks =>
    passed.reduce(either, memory.marksWithin(regions.reachOf(origins), facts));
  const { origins } = inReach(0n);
  const marks = inReach(origins);
  if (marks.secret !== 0n) throw new Alarm(`a secret may be in reach of ${callee.name}, whose code is not known`);
  const top = values.world.anchors.split(m.pointer(m.get(RSP)));
  const pointer = top?.block.kind === 'stack' ? top.nominal.known : undefined;
  if (!top || pointer === undefined) throw new Alarm('the stack pointer depends on the input');
  const word = BigInt(m.mode / 8);
  const spans = regions.reachOf(origins);
  // It may hand back, or leave behind, a pointer to anything that it can reach.
  memory.storeSomewhere(spans, marks, facts);
  const scratch = [
    { region: top.block, start: EVERYWHERE.start, end: pointer },
    { region: top.block, start: pointer + word, end: pointer + returns.frame },
  ];
  memory.smear(scratch, SECRET, facts);
  if (returns.width > 0) returns.give(m, values.anything(marks, returns.width));
  for (const [slot, bits] of returns.clobbered)
    m.set(slot, m.get(slot).and(constant(slot.width, ~bits)).or(m.arbitrary(slot.width).and(bits)));
}
