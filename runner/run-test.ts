import { type Diagnostic, diagnosticOf, InputError } from '../core/diagnostic.js';
import type { Check, Test } from '../dsl/model.js';
import { unreadSignatures } from './abi/prototypes.js';
import { checkExample } from './example/check.js';
import { warnOfMissingConstants } from './missing-constants.js';
import { withoutIdleMissingData } from './missing-data.js';
import { type RunOptions, type Settings, settingsFor } from './options.js';
import { guessesAbout } from './results/guesses.js';
import { assembleResult, type CellReport } from './results/report.js';
import type { TestResult } from './results/results.js';
import { buildSubjects } from './side/subject.js';

async function runCheck(
  test: Test,
  check: Check,
  settings: Settings,
  diagnostics: Diagnostic[],
  guesses: Set<string>,
): Promise<CellReport[]> {
  const matrices = 'sides' in check ? check.sides : [check.code];
  const built = await buildSubjects(matrices, test);
  const givesMemory = ('cases' in check ? check.cases : [check]).every(({ given }) => given.memory.length > 0);
  const programs = built.value?.flat().map(({ program }) => program) ?? [];
  diagnostics.push(...(await withoutIdleMissingData(built.diagnostics, programs, givesMemory)));
  if (!built.value) return [];
  const subjects = built.value.flat();
  diagnostics.push(...warnOfMissingConstants(subjects, check));
  for (const guess of guessesAbout(subjects, matrices.flat())) guesses.add(guess);
  if ('sides' in check && !check.compare && !subjects[0].convention) {
    const unread = unreadSignatures(check.sides.flat().map(({ code }, i) => ({ code, program: subjects[i].program })));
    diagnostics.push(...unread);
    if (unread.some(({ severity }) => severity === 'error')) return [];
  }
  if (check.kind === 'example') return checkExample(built.value[0], check.cases, settings);
  const { checkProofs } = await import('./proof/check.js');
  return checkProofs(test, check, built.value, settings);
}

/** A bug of ours costs one test, like bad input does. */
function explain(caught: unknown, { at }: Test): Diagnostic {
  if (caught instanceof InputError) return diagnosticOf(caught);
  if (process.env.ASMSPEC_DEBUG) console.error(caught);
  const message = `a bug in asmspec stopped this test: ${caught instanceof Error ? caught.message : caught}`;
  return {
    severity: 'error',
    code: 'internal',
    message,
    at,
    hint: 'please report it; ASMSPEC_DEBUG=1 prints the details',
  };
}

/** Never throws. */
export async function runTest(test: Test, options: RunOptions = {}): Promise<TestResult> {
  const { name, at, skip } = test;
  if (skip !== undefined) {
    const reason = skip ? { message: skip } : {};
    return { file: at.file, line: at.line, name, status: 'skipped', ms: 0, ...reason, failures: [], diagnostics: [] };
  }
  const began = performance.now();
  const settings = settingsFor(test, options);
  const diagnostics = [...test.diagnostics];
  const reports: CellReport[] = [];
  const guesses = new Set<string>();
  for (const check of test.checks) {
    try {
      reports.push(...(await runCheck(test, check, settings, diagnostics, guesses)));
    } catch (caught) {
      diagnostics.push(explain(caught, test));
    }
  }
  const ms = Math.round((performance.now() - began) * 100) / 100;
  const result = assembleResult(test, reports, diagnostics, ms, options.strict);
  return guesses.size > 0 ? { ...result, guesses: [...guesses] } : result;
}
