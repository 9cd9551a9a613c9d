import { RETURN_ADDRESS } from '../../core/layout.js';
import type { Term } from '../terms/index.js';
import { anyContains } from './address-space.js';
import type { SymbolicMachine } from './machine.js';

/** The nominal addresses that an indirect jump can go to, each with when it does. `complete` if it goes nowhere else. */
export function targetsOf(machine: SymbolicMachine, target: Term): { arms: [bigint, Term][]; complete: boolean } {
  const { world, side, program, path, memory } = machine;
  const { anchors, oracle, layout } = world;
  const valuesOf = (nominal: Term, wanted: (address: bigint) => boolean): ReturnType<typeof oracle.values> => {
    const { known } = nominal;
    if (known !== undefined) return { values: [known].filter(wanted), complete: wanted(known) };
    const roughly = oracle.values(nominal, path.guard.recent, wanted);
    return roughly.complete ? roughly : oracle.values(nominal, machine.reached, wanted);
  };
  const anchored = anchors.split(target);
  if (anchored) {
    const { values, complete } = valuesOf(anchored.nominal, (at) => layout.isCode(side, anchored.block, at));
    return { arms: values.map((value) => [value, anchored.nominal.eq(value)]), complete };
  }
  // Where it goes when nothing has moved is only a guess. Each arm is taken when the real addresses are equal.
  const { values } = valuesOf(anchors.unmoved(target), (at) => at === RETURN_ADDRESS || anyContains(program.code, at));
  const guesses = [...new Set([...values, RETURN_ADDRESS])];
  return { arms: guesses.map((value) => [value, target.eq(memory.image.placed(value))]), complete: false };
}
