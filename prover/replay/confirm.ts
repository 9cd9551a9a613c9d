import type { Attempt } from '../attempt.js';
import type { Input, ProofOptions } from '../claim.js';
import type { Block } from '../layout/blocks.js';
import { partOf } from '../symbolic/budget.js';
import { Sample } from '../symbolic/sample.js';
import type { World } from '../symbolic/world.js';
import type { Model, Term } from '../terms/index.js';
import { relocate } from './relocate.js';
import { type Replayed, replay } from './replay.js';
import { shrink } from './shrink.js';
import { traceMemory } from './trace-memory.js';

const SHRINKING_MS = 500;

interface Confirmation {
  /** The input as it was replayed. */
  sample: Sample;
  /** Absent when every such input needs an address that no engine can map. */
  replayed?: Replayed;
}

/** What a counterexample should be like, from the easiest to repeat down to the least that an engine can run. */
function* preferences({ anchors, footprint, buffers }: World): Generator<Term[]> {
  const unmoved = (...kinds: Block['kind'][]): Term[] =>
    [...anchors.variables].flatMap(([variable, { kind }]) => (kinds.includes(kind) ? variable.eq(0) : []));
  const sizes = buffers?.modestSizes() ?? [[]];
  const ordinary = [...footprint.touches.map(footprint.ordinary, footprint), ...(sizes.at(-1) as Term[])];
  for (const spacing of buffers?.outOfGaps.length ? [buffers.outOfGaps, []] : [[]]) {
    for (const size of sizes) yield [...ordinary, ...size, ...spacing, ...unmoved('program', 'stack', 'caller')];
  }
  yield [...ordinary, ...unmoved('program')];
  yield [...ordinary, ...footprint.linkable()];
  yield [...footprint.touches.map(footprint.runnable, footprint), ...footprint.linkable()];
}

/**
 * Turns an input that meets `condition` into a small one that an example can run, and runs it.
 * Unless `exact`, the attempt has not seen every access, so the run itself is watched for pointers that go astray.
 */
export async function confirm(
  attempt: Attempt,
  condition: Term,
  found: Sample,
  options: ProofOptions,
  exact: boolean = true,
): Promise<Confirmation> {
  const { claim, world } = attempt;
  const { oracle, footprint, unknowns, anchors } = world;
  const all = (conditions: Term[]): Term => conditions.reduce((both, each) => both.and(each), condition);
  const meets = (goal: Term) => (model: Model) => {
    const sample = Sample.of(unknowns, model);
    return sample.holds(goal) && oracle.admits(sample);
  };
  const simplify = async (model: Model, goal: Term, fixed: ReadonlySet<Term>): Promise<Model> =>
    shrink(
      model,
      { fixed, floats: attempt.floats(), deadline: partOf(options.deadline, 0.2, SHRINKING_MS) },
      meets(goal),
    );

  const relevant = new Set(unknowns.variablesUnder([condition]));
  const tidy = async (start: Sample, goal: Term): Promise<ReturnType<typeof relocate>> => {
    // Pointers that overlap by chance are parted first, or shrinking could come to rest on that.
    const parted = footprint.pointers.size > 1 ? relocate(world, start.model, meets(goal)).model : start.model;
    return relocate(world, await simplify(new Map(parted), goal, footprint.pointers), meets(goal));
  };
  let { model, moved } = await tidy(found, condition);
  if (
    claim.buffers ||
    footprint.touches.length > 0 ||
    [...anchors.variables.keys()].some((variable) => model.get(variable))
  ) {
    let reached: Term | undefined;
    for (const preference of preferences(world)) {
      const goal = all(preference);
      if (!meets(goal)(model)) {
        const answer = await oracle.find(goal, partOf(options.deadline, 0.3));
        if (answer.kind !== 'found') continue;
        ({ model, moved } = await tidy(answer.sample, goal));
      }
      reached = goal;
      break;
    }
    if (!reached) return { sample: found };
    model = await simplify(model, reached, moved);
  }

  const sample = Sample.of(unknowns, model);
  // Evaluating these fills in the memory that the input needs.
  sample.holds(condition);
  oracle.admits(sample);
  const input = attempt.inputOf(sample, relevant);
  const run = async (complete: Input): Promise<Confirmation> => ({
    sample,
    replayed: await replay(claim, complete, { ...options, observed: [...attempt.observed] }),
  });
  if (claim.buffers || footprint.touches.length === 0) return run(input);
  const traced = traceMemory(claim, input, options);
  if (!traced.runnable) return { sample };
  return traced.strayed && !exact ? { sample, replayed: { kind: 'inconclusive' } } : run(traced.input);
}
