// From two inputs that part to a refutation: both made small, and run again.
import { runBuiltin } from '../../../emulator/engines/builtin/index.js';
import type { Counterexample, Input, ProofOptions } from '../../claim.js';
import { shrink } from '../../replay/shrink.js';
import { traceMemory } from '../../replay/trace-memory.js';
import { anyContains } from '../../symbolic/address-space.js';
import { partOf } from '../../symbolic/budget.js';
import { type Model, type Term, Terms } from '../../terms/index.js';
import type { Leak, Parting, SecretClaim } from '../secrets.js';
import { compare } from './compare.js';
import { type Pair, pairOf, type Start, secretBytes, startOf } from './start.js';

const SHRINKING_MS = 1500;
/** A smaller input may take a little longer to part. */
const SPARE_STEPS = 2000;

/** The values of two inputs as variables: one for both where they must agree, and one each where they need not. */
class Knobs {
  readonly model: Model = new Map();
  /** The addresses of buffers. */
  readonly fixed = new Set<Term>();
  readonly floats = new Map<Term, 32 | 64>();
  private readonly terms = new Terms();
  private readonly inputs: ((model: Model) => Input)[];

  constructor(task: SecretClaim, pair: Pair) {
    const { claim, secrets } = task;
    const secret = pair.flatMap((start) => secretBytes(task, start));
    const isPointer = (holder: unknown): boolean => claim.buffers?.some(({ pointer }) => pointer === holder) ?? false;
    this.inputs = pair.map(({ input }, run) => {
      const knob = (name: string, width: number, value: bigint, isSecret: boolean, isFixed: boolean): Term => {
        const variable = this.terms.variable(isSecret ? `${name} ${run}` : name, width);
        this.model.set(variable, value);
        if (isFixed) this.fixed.add(variable);
        return variable;
      };
      const args = claim.args.map(({ width, float }, i) => {
        const variable = knob(`arg${i}`, width, input.args[i], secrets.args[i] !== 0n, isPointer(i));
        if (float && (width === 32 || width === 64)) this.floats.set(variable, width);
        return variable;
      });
      const slots = [...input.slots].map(
        ([slot, value]) =>
          [slot, knob(slot.name, slot.width, value, secrets.slots.has(slot), isPointer(slot))] as const,
      );
      const bytes = [...input.memory].map(
        ([at, byte]) => [at, knob(`${at}`, 8, BigInt(byte), anyContains(secret, at), false)] as const,
      );
      return (model) => ({
        ...input,
        args: args.map((variable) => model.get(variable) as bigint),
        slots: new Map(slots.map(([slot, variable]) => [slot, model.get(variable) as bigint])),
        memory: new Map(bytes.map(([at, variable]) => [at, Number(model.get(variable))])),
      });
    });
  }

  inputsFor(model: Model): Input[] {
    return this.inputs.map((inputFor) => inputFor(model));
  }
}

/** Without the zeros that neither run needs to have spelt out. */
function tidied({ claim, secrets }: SecretClaim, pair: Pair, options: ProofOptions, steps: number): Input[] {
  const inputs = pair.map(({ input }) => input);
  const touched = claim.buffers
    ? []
    : inputs.map((input) => traceMemory(claim, input, { ...options, steps }).input.memory);
  return inputs.map((input) => ({
    ...input,
    slots: new Map(
      [...new Set([...input.slots.keys(), ...secrets.slots.keys()])]
        .filter((slot) => inputs.some(({ slots }) => slots.get(slot)))
        .map((slot) => [slot, input.slots.get(slot) ?? 0n]),
    ),
    memory: new Map(
      claim.buffers ? [...input.memory].filter(([, byte]) => byte !== 0) : touched.flatMap((each) => [...each]),
    ),
  }));
}

function replayed({ input, program, start, guard }: Start, { steps, deadline }: ProofOptions): Counterexample {
  const run = { program, start, guard, steps, deadline };
  return {
    input,
    replays: [{ run, outcome: runBuiltin(run), engine: 'builtin' }],
    differs: ['secret'],
    differingBytes: [],
  };
}

export async function leakOf(task: SecretClaim, found: Pair, parting: Parting, options: ProofOptions): Promise<Leak> {
  let best = { pair: found, parting };
  const stillParts = ([first, second]: Input[]): boolean => {
    const pair = pairOf(task, startOf(task.claim, first), second);
    const compared = pair && compare(pair, { steps: 2 * best.parting.step + SPARE_STEPS, deadline: options.deadline });
    if (!pair || !compared || !('parting' in compared) || compared.parting.isUndefined !== parting.isUndefined)
      return false;
    best = { pair, parting: compared.parting };
    return true;
  };
  const knobs = new Knobs(task, found);
  const deadline = partOf(options.deadline, 0.4, SHRINKING_MS);
  await shrink(knobs.model, { ...knobs, deadline }, (model) => stillParts(knobs.inputsFor(model)));
  stillParts(tidied(task, best.pair, options, best.parting.step + SPARE_STEPS));
  const limits = { ...options, steps: Math.min(options.steps, best.parting.step + 100 * SPARE_STEPS) };
  const [first, second] = best.pair.map((start) => replayed(start, limits));
  return { ...first, second, parting: best.parting };
}
