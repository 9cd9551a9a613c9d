// What the prover's answer means for a test.
import { grouped } from '../../core/count.js';
import { type Diagnostic, diagnosticOf, InputError } from '../../core/diagnostic.js';
import type { Check } from '../../dsl/model.js';
import type { ProofResult } from '../../prover/claim.js';
import { isLeak } from '../../prover/secrets/secrets.js';
import { whyNotCallable } from '../calls/explain.js';
import { describeEnding, requireRunnable } from '../explain/ending.js';
import type { CellReport } from '../results/report.js';
import type { Cell, Shortfall } from '../results/results.js';
import { viewOf } from '../side/subject.js';
import type { Stated } from './claims.js';
import { coverageOf, coverageWarnings, type Scope } from './coverage.js';
import { leakRefutation } from './leak.js';
import { refutationOf } from './refutation.js';

export type ProofCheck = Exclude<Check, { kind: 'example' }>;
type Problem = Extract<ProofResult, { verdict: 'vacuous' | 'unrunnable' | 'bug' }>;
type Answer = Exclude<ProofResult, Problem>;

function isProblem(result: ProofResult): result is Problem {
  return result.verdict === 'vacuous' || result.verdict === 'unrunnable' || result.verdict === 'bug';
}

function diagnose(problem: Problem, { subjects }: Stated, check: ProofCheck): Diagnostic {
  const { at } = subjects[0];
  if (problem.verdict === 'bug') {
    return new InputError('internal', `a bug in asmspec: ${problem.message}`, at, 'please report it').diagnostic;
  }
  if (problem.verdict === 'vacuous') {
    const message = `no input meets ${check.assume.length > 0 ? '"assume"' : '"given"'}, so the claim says nothing`;
    return new InputError('vacuous', message, check.assume[0]?.at ?? at).diagnostic;
  }
  const [subject, { ending }] = [subjects[problem.side], problem.outcome];
  const unmodelled = ending.kind === 'halt' && whyNotCallable(subject, ending.address);
  if (unmodelled) return unmodelled;
  try {
    requireRunnable(subject, ending, () => undefined);
    return new InputError('unrunnable', describeEnding(ending, subject.program), subject.at).diagnostic;
  } catch (caught) {
    return diagnosticOf(caught);
  }
}

export function passes({ verdict }: ProofResult, { kind, accept, sample }: ProofCheck): boolean {
  if (kind === 'different') return verdict === 'refuted';
  return (
    verdict === 'proved' ||
    (verdict === 'bounded' && accept !== undefined) ||
    (verdict === 'tested' && (accept === 'tested' || sample !== undefined))
  );
}

function detailsOf(answer: Answer): Partial<Cell> {
  switch (answer.verdict) {
    case 'proved':
      return { step: answer.step, engine: answer.sampled.engine };
    case 'bounded':
      return { step: answer.step, bound: answer.bound, inputs: answer.evidence?.inputs };
    case 'tested':
      return { inputs: answer.inputs, engine: answer.evidence?.engine };
    case 'refuted':
      return { step: answer.step, engine: answer.counterexample.replays[0].engine };
    case 'unknown':
      return {};
  }
}

function shortfallOf(
  answer: Exclude<Answer, { verdict: 'refuted' }>,
  check: ProofCheck,
): Pick<Shortfall, 'message' | 'tried' | 'advice'> {
  const tried = 'tried' in answer ? answer.tried : [];
  const advice = ('advice' in answer && answer.advice) || undefined;
  const lead =
    check.kind === 'different'
      ? 'no difference was found'
      : check.sample === undefined
        ? 'not proved'
        : 'not tested in full';
  switch (answer.verdict) {
    case 'proved':
      return { message: 'the sides were meant to differ, but are proved equivalent', tried };
    case 'bounded':
      return {
        message: `${lead}: it holds for inputs that finish within ${answer.bound} rounds, but others go on`,
        tried,
        advice,
      };
    case 'tested':
      return {
        message: `${lead}: ${grouped(answer.inputs)} ${answer.inputs === 1 ? 'input' : 'inputs'} showed no counterexample`,
        tried,
        advice,
      };
    case 'unknown':
      return { message: `${lead}: ${answer.reason}`, tried, advice };
  }
}

function scopeOf(answer: Answer, { unroll, sample }: ProofCheck): Scope {
  if (answer.verdict === 'bounded')
    return { bound: answer.bound, remedy: `raise ${unroll === undefined ? 'timeout' : 'unroll'}` };
  return {
    bound: undefined,
    remedy: `${sample === undefined ? '' : 'raise sample, or '}add a test whose assume or given leads there`,
  };
}

export function reportOn(
  result: ProofResult,
  stated: Stated,
  check: ProofCheck,
  name: string,
  traces: boolean,
): CellReport {
  if (isProblem(result))
    return { cell: { name, status: 'error' }, failures: [], diagnostics: [diagnose(result, stated, check)] };
  const passed = passes(result, check);
  const cell: Cell = { name, status: passed ? 'passed' : 'failed', verdict: result.verdict, ...detailsOf(result) };
  if (result.verdict === 'refuted') {
    const found = result.counterexample;
    const refutation = isLeak(found)
      ? leakRefutation(stated, found, traces)
      : refutationOf(stated, found, traces && !passed);
    const { given, differs, leak } = refutation;
    const second = leak && { leak: { given: leak.second.given, kind: leak.kind, instruction: leak.instruction } };
    return {
      cell,
      failures: passed ? [] : [refutation],
      diagnostics: [],
      counterexample: { given, differs, ...second },
    };
  }
  const { subjects } = stated;
  const diagnostics: Diagnostic[] = [];
  if ('evidence' in result && result.evidence) {
    const coverage = coverageOf(result.evidence, subjects, traces);
    cell.coverage = coverage;
    diagnostics.push(...coverageWarnings(result.evidence, coverage, subjects[0], scopeOf(result, check)));
  }
  if (passed) return { cell, failures: [], diagnostics };
  const shortfall: Shortfall = {
    kind: 'shortfall',
    at: subjects[subjects.length - 1].at,
    sides: subjects.map(viewOf),
    ...shortfallOf(result, check),
  };
  return { cell, failures: [shortfall], diagnostics };
}
