// States a property or an equivalence in the prover's terms.
import type { Bits } from '../../core/bits/bits.js';
import { allOf } from '../../core/bits/combine.js';
import { constant, TRUE } from '../../core/bits/concrete.js';
import { type Diagnostic, InputError } from '../../core/diagnostic.js';
import type { CType } from '../../core/signature.js';
import { RSP } from '../../core/slots.js';
import type { State } from '../../core/state.js';
import { decidedByType } from '../../dsl/expression/decided.js';
import { type Expression, evaluateCondition, parseExpression, type Scope } from '../../dsl/expression/index.js';
import type { Located, ProofSettings } from '../../dsl/model.js';
import type { Claim, ClaimSide, Condition } from '../../prover/claim.js';
import { frameOf } from '../buffers/guard.js';
import { applyNamed, memoryHolds, type Pins, resolveGiven, storePins } from '../side/given.js';
import type { Location } from '../side/location.js';
import { scopeOf } from '../side/names.js';
import { rehearsalState } from '../side/rehearsal.js';
import type { Subject } from '../side/subject.js';
import { type Comparison, conditionsOf, type Pair, scratchOf } from './comparison.js';
import { bufferPinsHold, claimBuffers, contentsPin, conventionKept, resolveSecrets, type Secret } from './contract.js';

/** A claim, with what it takes to explain a counterexample to it. */
export interface Stated {
  claim: Claim;
  subjects: readonly Subject[];
  /** By side. */
  pins: Pins[];
  comparison?: Comparison;
  /** Of a property. */
  ensure?: Expression[];
  secrets?: Secret[];
  /** Those that need no proof to be seen. */
  warnings: Diagnostic[];
  /** Those that the prover found, once it has passed the claim. */
  hollow?: Diagnostic[];
}

function holdingOf(type: CType): Claim['args'][number]['holding'] {
  if (type.kind === 'struct') return type.members.some((each) => each.type.kind === 'pointer') ? 'anything' : 'number';
  if (type.kind !== 'pointer') return 'number';
  // Bytes may be those of anything.
  const scalar = type.pointee?.scalar;
  return scalar && scalar.kind !== 'pointer' && scalar.width > 8 ? 'numbers' : 'pointer';
}

function argumentsOf({ convention }: Subject): Location[] {
  return convention?.args ?? [];
}

function pinsFor(settings: ProofSettings, subject: Subject): Pins {
  const pins = resolveGiven(settings.given, subject);
  const stack = pins.named.find(({ location }) => location.register && location.slots[0] === RSP);
  if (stack) {
    const hint = 'leave it out; memory can be given relative to it, as in "rsp+8"';
    throw new InputError('given-stack-pointer', 'a proof cannot move the stack pointer', stack.entry.at, hint);
  }
  if (pins.returnAddress) {
    const message = 'a proof holds for every return address, and cannot be given one';
    throw new InputError('given-return-address', message, pins.returnAddress.entry.at, 'leave it out');
  }
  return { ...pins, memory: [...pins.memory, ...pins.buffers.flatMap((pin) => contentsPin(pin, subject))] };
}

function sideOf(subject: Subject, pins: Pins): ClaimSide {
  return {
    program: subject.program,
    callees: new Map(
      [...(subject.callees ?? [])].flatMap(([at, callee]) => (typeof callee === 'string' ? [] : [[at, callee]])),
    ),
    prepare(state, args): void {
      argumentsOf(subject).forEach((location, i) => {
        location.assign?.(state, args[i].zext(location.width));
      });
      applyNamed(state, pins, subject);
      storePins(state, pins.memory, subject);
    },
  };
}

/** Free pointers could make two pins overlap, and a pinned register could change one side's argument: rule both out. */
function pinsHold(subjects: readonly Subject[], pins: Pins[], starts: readonly State[]): Bits[] {
  const memory = subjects.flatMap((subject, i) =>
    pins[i].memory.flatMap((pin) =>
      // An inherited value may have been overlaid on purpose.
      memoryHolds(starts[i], pin, pins[i].memory, subject).filter(({ known }) => !pin.entry.inherited || known !== 0n),
    ),
  );
  const [first, second] = subjects.map((subject, i) =>
    argumentsOf(subject).map((location) => location.read(starts[i])),
  );
  const received = (i: number): Bits => argumentsOf(subjects[1])[i].narrowed?.(first[i]) ?? first[i];
  return [...memory, ...(second?.map((value, i) => value.eq(received(i))) ?? [])];
}

/** One that is plainly false ends it, since it may be what keeps a later quantifier short. */
function assumptionsHold(assumptions: readonly Expression[], scope: Scope): Bits {
  return assumptions.reduce(
    (all: Bits, each) => (all.known === 0n ? all : all.and(evaluateCondition(each, scope))),
    TRUE,
  );
}

/** A caller that puts a wide vector on the stack aligns the stack for it. */
function stacksAligned(subjects: readonly Subject[], starts: readonly State[]): Bits[] {
  return subjects.flatMap(({ convention }, i) => {
    if (!convention || convention.stackAlignment <= 16) return [];
    const firstArgument = starts[i].get(RSP).add(convention.argumentArea.start);
    return firstArgument.and(convention.stackAlignment - 1).eq(0);
  });
}

/** Expressions read the arguments from the first side, which must therefore hold all of each. */
function requireWholeArguments(subject: Subject): void {
  const cut = argumentsOf(subject).find(({ narrowed }) => narrowed);
  if (!cut) return;
  const message = `this side takes ${cut.name} as a narrower type than the signature gives it`;
  throw new InputError('signatures-differ', message, subject.at, 'give it the same type in both');
}

function state(
  subjects: readonly Subject[],
  settings: ProofSettings,
  rest: Pick<Claim, 'conditions' | 'memory'>,
): Stated {
  requireWholeArguments(subjects[0]);
  const pins = subjects.map((subject) => pinsFor(settings, subject));
  const assumptions = settings.assume.map(parseExpression);
  const claim: Claim = {
    ...rest,
    buffers: claimBuffers(subjects[0]),
    sides: subjects.map((subject, i) => sideOf(subject, pins[i])) as Claim['sides'],
    args: argumentsOf(subjects[0]).map(({ name, width, type, target }) => ({
      name,
      width: target.kind === 'typed' && target.type.kind === 'bool' ? 1 : width,
      float: type === 'float',
      holding: target.kind === 'typed' ? holdingOf(target.type) : undefined,
    })),
    frames: subjects.map(frameOf),
    assume: (starts) =>
      allOf([
        ...pinsHold(subjects, pins, starts),
        ...bufferPinsHold(subjects[0], pins[0], starts[0]),
        ...stacksAligned(subjects, starts),
        assumptionsHold(assumptions, scopeOf(subjects[0], starts[0])),
      ]),
  };
  rehearse(claim);
  const inputs = scopeOf(subjects[0], rehearsalState(subjects[0].program));
  return { claim, subjects, pins, warnings: assumptions.flatMap((each) => decidedByType(each, inputs, false)) };
}

/** Calls the claim's functions once on zeros, so that a mistake in an expression shows before any proving is done. */
function rehearse(claim: Claim): void {
  const args = claim.args.map(({ width }) => constant(width, 0));
  const states = claim.sides.map((side) => {
    const start = rehearsalState(side.program);
    side.prepare(start, args);
    return start;
  });
  claim.assume(states, args);
  claim.conditions(
    states.map((start) => ({ start, end: start, returned: constant(1, 1) })),
    args,
    (a, b) => a.eq(b),
  );
}

/** Conditions with the same name become one. */
function byName(conditions: Condition[]): Condition[] {
  const merged = new Map<string, Bits>();
  for (const { name, holds } of conditions) merged.set(name, merged.get(name)?.and(holds) ?? holds);
  return [...merged].map(([name, holds]) => ({ name, holds }));
}

export function stateProperty(
  subject: Subject,
  written: Located[],
  settings: ProofSettings & { secret?: Located[] },
): Stated {
  const ensure = written.map(parseExpression);
  const stated = state([subject], settings, {
    conditions: (executions) => {
      const scope = scopeOf(subject, executions[0].start, executions[0].end);
      const ensured = ensure.map((each) => ({ name: each.text, holds: evaluateCondition(each, scope) }));
      return byName([...ensured, ...conventionKept([subject], executions)]);
    },
  });
  const zeros = rehearsalState(subject.program);
  const decided = ensure.flatMap((each) => decidedByType(each, scopeOf(subject, zeros, zeros), true));
  const secrets = settings.secret && resolveSecrets(settings.secret, subject, stated.pins[0]);
  return { ...stated, ensure, secrets, warnings: [...stated.warnings, ...decided] };
}

function requireSameTypes(pair: Pair): void {
  const [a, b] = pair.map((subject) => [...argumentsOf(subject), subject.convention?.result]);
  const odd = a.find((location, i) => location?.width !== b[i]?.width);
  if (!odd) return;
  const message = `${odd.name} has another width ${pair[0].program.mode === pair[1].program.mode ? 'on Windows' : 'in 32-bit mode than in 64-bit mode'}`;
  throw new InputError(
    'mixed-modes',
    message,
    pair[1].at,
    'use a type of fixed width in the signature, such as int32_t',
  );
}

export function stateEquivalence(pair: Pair, comparison: Comparison, settings: ProofSettings): Stated {
  requireSameTypes(pair);
  const stated = state(pair, settings, {
    conditions: (executions, _, same) =>
      byName([...conditionsOf(comparison, pair, executions, same), ...conventionKept(pair, executions)]),
    memory: comparison.memory ? { scratch: scratchOf(pair) } : undefined,
  });
  return { ...stated, comparison };
}
