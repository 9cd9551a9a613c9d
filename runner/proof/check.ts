// Proves each cell of a property or an equivalence, within the test's one timeout.
import { mkdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { FLAG_NAMES } from '../../core/slots.js';
import type { Test } from '../../dsl/model.js';
import type { Attempt as Followed } from '../../prover/attempt.js';
import type { ProofResult } from '../../prover/claim.js';
import { prove } from '../../prover/prove.js';
import { calleesOf } from '../calls/externals.js';
import { hollowWarnings, together } from '../hollow/index.js';
import type { Settings } from '../options.js';
import type { CellReport } from '../results/report.js';
import type { Subject } from '../side/subject.js';
import { type Stated, stateEquivalence, stateProperty } from './claims.js';
import { type Pair, resolveComparison } from './comparison.js';
import { type ProofCheck, passes, reportOn } from './verdict.js';

/** Proves one cell's claim, or a variation of it, in at most `ms`. */
type Attempt = (stated: Stated, cell: number, ms: number) => Promise<ProofResult>;

const SECOND_LOOK_MS = 2000;

/** The cells of the first matrix should be like each other, so `different` does not pair them. */
function pairsOf(kind: 'equivalent' | 'different', [first, ...rest]: Subject[][]): Pair[] {
  if (kind === 'different') return first.flatMap((a) => rest.flat().map((b): Pair => [a, b]));
  return [...first.slice(1), ...rest.flat()].map((b): Pair => [first[0], b]);
}

function claimsOf(test: Test, check: ProofCheck, subjects: Subject[][]): Stated[] {
  if (check.kind === 'property') return subjects[0].map((subject) => stateProperty(subject, check.ensure, check));
  const inputs = [...check.given.named.map(({ key }) => key), ...check.assume.map(({ text }) => text)];
  return pairsOf(check.kind, subjects).map((pair) =>
    stateEquivalence(pair, resolveComparison(check.compare, check.ignore, pair, test.at, inputs), check),
  );
}

function attemptFor(
  { at }: Test,
  { kind, unroll, sample }: ProofCheck,
  { seed, steps, engine, emitSmt, onProgress }: Settings,
): Attempt {
  if (emitSmt) mkdirSync(emitSmt, { recursive: true });
  const stem = `${basename(at.file).replace(/[^\w.-]/g, '')}-line${at.line}`;
  let count = 0;
  return async (stated, cell, ms) => {
    const onPass = (attempt: Followed): void => {
      if (kind !== 'different') stated.hollow = together(stated.hollow, hollowWarnings(attempt, stated));
    };
    const path = emitSmt && join(emitSmt, `${stem}-cell${cell + 1}-try${++count}-`);
    const options = {
      onPass,
      deadline: performance.now() + ms,
      seed,
      steps,
      unroll,
      sample,
      engine,
      emitSmt: path,
      onProgress,
    };
    if (!stated.secrets) return prove(stated.claim, options);
    const { proveWithSecrets } = await import('./secrets.js');
    return proveWithSecrets(stated, options, () => prove(stated.claim, options));
  };
}

/** Each cell gets a fair share of the time. What the easy ones leave over then goes to those still undecided. */
async function proveAll(
  claims: Stated[],
  check: ProofCheck,
  attempt: Attempt,
  deadline: number,
): Promise<ProofResult[]> {
  const shareOf = (cellsLeft: number): number => Math.max(0, deadline - performance.now()) / cellsLeft;
  const results: ProofResult[] = [];
  const undecided: { cell: number; had: number }[] = [];
  for (const [cell, stated] of claims.entries()) {
    const had = shareOf(claims.length - cell);
    const result = await attempt(stated, cell, had);
    const ranOut =
      result.verdict === 'unknown' ||
      result.verdict === 'tested' ||
      (result.verdict === 'bounded' && check.unroll === undefined);
    if (ranOut && !passes(result, check)) undecided.push({ cell, had });
    results.push(result);
  }
  for (const [done, { cell, had }] of undecided.entries()) {
    const share = shareOf(undecided.length - done);
    if (share > 1.5 * had) results[cell] = await attempt(claims[cell], cell, share);
  }
  return results;
}

/** When a counterexample differs in flags alone, the claim without them, to learn whether that is all there is. */
function withoutFlags(stated: Stated, result: ProofResult, check: ProofCheck): Stated | undefined {
  if (check.kind !== 'equivalent' || result.verdict !== 'refuted' || !stated.comparison) return undefined;
  const isFlag = (name: string): boolean => (FLAG_NAMES as readonly string[]).includes(name);
  const { items, memory } = stated.comparison;
  const others = items.filter(({ name }) => !isFlag(name));
  if (!result.counterexample.differs.every(isFlag) || (others.length === 0 && !memory)) return undefined;
  return stateEquivalence(stated.subjects as Pair, { items: others, memory }, check);
}

export async function checkProofs(
  test: Test,
  check: ProofCheck,
  subjects: Subject[][],
  settings: Settings,
): Promise<CellReport[]> {
  const deadline = performance.now() + settings.timeout * 1000;
  const sides = subjects.flat();
  for (const [side, callees] of (await calleesOf(sides)).entries()) sides[side].callees = callees;
  const claims = claimsOf(test, check, subjects);
  const attempt = attemptFor(test, check, settings);
  const results = await proveAll(claims, check, attempt, deadline);

  const reports: CellReport[] = [];
  for (const [cell, stated] of claims.entries()) {
    const names = stated.subjects.map(({ name }) => name);
    const name = check.kind === 'different' ? names.join(' against ') : names[names.length - 1];
    const narrowed = withoutFlags(stated, results[cell], check);
    const second = narrowed && (await attempt(narrowed, cell, Math.min(SECOND_LOOK_MS, deadline - performance.now())));
    // A wrong value says more than a wrong flag.
    const [result, claim] = narrowed && second?.verdict === 'refuted' ? [second, narrowed] : [results[cell], stated];
    const report = reportOn(result, claim, check, name, settings.traces ?? false);
    const [failure] = report.failures;
    if (second && second.verdict !== 'refuted' && failure?.kind === 'refutation') {
      const summary = second.verdict === 'proved' ? 'only the flags differ' : 'only the flags differ on this input';
      failure.couldIgnore = { summary, names: ['flags'] };
    }
    report.diagnostics.push(...stated.warnings, ...((report.cell.status === 'passed' && stated.hollow) || []));
    reports.push(report);
  }
  return reports;
}
