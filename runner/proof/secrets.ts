// Decides a property that has `secret`: that no secret shows, and whatever else it claims.
import { type Concrete, constant } from '../../core/bits/concrete.js';
import { warning } from '../../core/diagnostic.js';
import type { Slot } from '../../core/slots.js';
import { weakerOf } from '../../prover/arrangements.js';
import type { ProofOptions, ProofResult } from '../../prover/claim.js';
import { decideSecrets, NO_RUN_ENDS } from '../../prover/secrets/decide.js';
import { areFixed } from '../../prover/secrets/hollow.js';
import type { SecretClaim, Secrets } from '../../prover/secrets/secrets.js';
import { freeSlots } from '../../prover/start.js';
import { partOf } from '../../prover/symbolic/budget.js';
import { instructionAt } from '../explain/ending.js';
import { rehearsalState } from '../side/rehearsal.js';
import type { Stated } from './claims.js';

/** Of the time, when there is more to prove. Secrets seldom need it. */
const SHARE = 0.6;

/** A name may be part of a register, or of an argument. What it sets when it is given all ones says which bits. */
function masksOf({ subjects: [subject], secrets = [] }: Stated): Secrets {
  const [blank, filled] = [rehearsalState(subject.program), rehearsalState(subject.program)];
  const slots = new Map<Slot, bigint>();
  for (const secret of secrets) {
    if (!('location' in secret)) continue;
    const { location } = secret;
    const alone = rehearsalState(subject.program);
    for (const state of [alone, filled]) location.assign?.(state, constant(location.width, -1));
    for (const slot of location.register ? freeSlots(subject.program.mode) : []) {
      const mask = alone.get(slot).value ^ blank.get(slot).value;
      if (mask !== 0n) slots.set(slot, mask | (slots.get(slot) ?? 0n));
    }
  }
  const args = (subject.convention?.args ?? []).map(({ read, target }) => {
    const mask = (read(filled) as Concrete).value ^ (read(blank) as Concrete).value;
    return target.kind === 'typed' && target.type.kind === 'bool' ? mask & 1n : mask;
  });
  return { args, slots, buffers: secrets.flatMap((secret) => ('buffer' in secret ? secret.buffer : [])) };
}

export function secretClaimOf(stated: Stated): SecretClaim {
  return { claim: { ...stated.claim, conditions: () => [] }, secrets: masksOf(stated) };
}

/** `proveRest` decides the claim as it would be without `secret`. */
export async function proveWithSecrets(
  stated: Stated,
  options: ProofOptions,
  proveRest: () => Promise<ProofResult>,
): Promise<ProofResult> {
  const { claim, ensure = [], subjects } = stated;
  const [{ program, at }] = subjects;
  const task = secretClaimOf(stated);
  const hasMore = claim.buffers !== undefined || ensure.length > 0;
  const deadline = partOf(options.deadline, hasMore ? SHARE : 1);
  const result = await decideSecrets(task, {
    ...options,
    deadline,
    describe: (address) => instructionAt(program, address),
  });
  if (!['proved', 'bounded', 'tested', 'unknown'].includes(result.verdict)) return result;
  // Code that never gets anywhere shows nothing, and that is no virtue.
  const isIdle = result.verdict === 'proved' && result.step === NO_RUN_ENDS;
  const rest = hasMore || isIdle ? await proveRest() : undefined;
  if (result.verdict !== 'unknown' && areFixed(task, options)) {
    const message = 'no two inputs that count differ in a secret, so nothing could leak';
    stated.hollow = [...(stated.hollow ?? []), warning('fixed-secret', message, at, 'loosen assume or given')];
  }
  return rest && rest.verdict !== 'vacuous' ? weakerOf(result, rest) : result;
}
