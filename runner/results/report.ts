// Gathers the results of a test's cells into its one entry in a report.
import type { Diagnostic } from '../../core/diagnostic.js';
import type { Test } from '../../dsl/model.js';
import type { Cell, Failure, Status, TestResult, Verdict } from './results.js';

export interface CellReport {
  cell: Cell;
  failures: Failure[];
  diagnostics: Diagnostic[];
  counterexample?: TestResult['counterexample'];
}

const WEAKEST_FIRST: readonly (Status | Verdict | undefined)[] = [
  ...(['error', 'failed', 'passed'] as const),
  ...(['refuted', 'unknown', 'tested', 'bounded', 'proved', undefined] as const),
];

function byWeakness({ cell: a }: CellReport, { cell: b }: CellReport): number {
  const order = (key: 'status' | 'verdict'): number => WEAKEST_FIRST.indexOf(a[key]) - WEAKEST_FIRST.indexOf(b[key]);
  return order('status') || order('verdict');
}

/** The cases and cells of one test tend to report the same thing. */
function distinct(diagnostics: Diagnostic[]): Diagnostic[] {
  if (diagnostics.length < 2) return diagnostics;
  return [...new Map(diagnostics.map((each) => [`${each.at.file}:${each.at.line}:${each.message}`, each])).values()];
}

const isError = ({ severity }: Diagnostic): boolean => severity === 'error';

function messageOf(error: Diagnostic | undefined, [failure]: Failure[]): string | undefined {
  if (error) return error.hint ? `${error.message}\n${error.hint}` : error.message;
  if (failure?.kind === 'shortfall' && failure.advice) return `${failure.message}\n${failure.advice}`;
  return failure?.kind === 'example' && failure.label ? `${failure.label}: ${failure.message}` : failure?.message;
}

function strictFailure(warnings: Diagnostic[]): Failure {
  const [{ at, message }] = warnings;
  const codes = [...new Set(warnings.map(({ code }) => code))].join(', ');
  const advice = `mend it, or accept it with "allow: [${codes}]"`;
  return { kind: 'shortfall', at, message: `a warning fails a strict run: ${message}`, sides: [], tried: [], advice };
}

/** `diagnostics` are those that belong to no one cell. */
export function assembleResult(
  test: Test,
  reports: CellReport[],
  diagnostics: Diagnostic[],
  ms: number,
  strict: boolean = false,
): TestResult {
  for (const report of reports) if (report.diagnostics.some(isError)) report.cell.status = 'error';
  const all = distinct([...diagnostics, ...reports.flatMap((report) => report.diagnostics)]).filter(
    (each) => isError(each) || !test.allow?.includes(each.code),
  );
  const error = all.find(isError);
  const ranked = reports.toSorted(byWeakness);
  const { name: _, ...weakest }: Cell = ranked[0]?.cell ?? { name: '', status: 'error' };
  const failsOnWarning = strict && !error && weakest.status === 'passed' && all.length > 0;
  const failures = failsOnWarning ? [strictFailure(all)] : ranked.flatMap((report) => report.failures);
  const result: TestResult = {
    file: test.at.file,
    line: test.at.line,
    name: test.name,
    ...weakest,
    ms,
    failures,
    diagnostics: all,
  };
  if (error || failsOnWarning) result.status = error ? 'error' : 'failed';
  if (error || failures.length > 0) result.message = messageOf(error, failures);
  if (ranked[0]?.counterexample) result.counterexample = ranked[0].counterexample;
  if (reports.length > 1) result.cells = reports.map(({ cell }) => cell);
  return result;
}
