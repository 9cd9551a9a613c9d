// Runs spec files, in this process when that is quicker and otherwise on a pool of workers.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { TestResult } from '../results/results.js';
import { kindOfPath } from './discover.js';
import { fileResult } from './file-result.js';
import type { FileOptions, Observer } from './options.js';
import { type FilePlan, isHeavy, planFile } from './plan.js';

/** Below these, starting workers costs more than it saves. */
const SMALL_BYTES = 128 * 1024;
const FEW_HEAVY_TESTS = 3;

/** The plans, if the run is to stay in this process. */
function planSmallRun(
  files: readonly string[],
  options: FileOptions,
  jobs: number | undefined,
): FilePlan[] | undefined {
  const planAll = (): FilePlan[] => files.map((file, index) => planFile(file, index, options));
  const kinds = files.map(kindOfPath);
  // A pipe can be read only once, and only here.
  if (kinds.includes('other')) return planAll();
  const bytes = files.reduce((sum, file, index) => sum + (kinds[index] === 'file' ? statSync(file).size : 0), 0);
  if (bytes > SMALL_BYTES || (jobs !== undefined && jobs > 1)) return undefined;
  const plans = planAll();
  return plans.flatMap(({ tests }) => tests.filter(isHeavy)).length <= FEW_HEAVY_TESTS ? plans : undefined;
}

async function runHere(plans: FilePlan[], options: FileOptions, observer: Observer): Promise<void> {
  const { runTest } = await import('../run-test.js');
  for (const { header, tests } of plans) {
    const results: TestResult[] = [];
    for (const test of tests) {
      const onProgress = (step?: string): void => observer.onActivity?.(0, test.name, step);
      onProgress();
      results.push(await runTest(test, { ...options, onProgress }));
      observer.onActivity?.(0);
      observer.onTest?.(results[results.length - 1]);
    }
    observer.onFile(fileResult(header, results));
  }
}

/** Without `jobs`, a large run uses every core. */
export async function runFiles(
  files: readonly string[],
  { jobs, ...options }: FileOptions & { jobs?: number },
  observer: Observer,
): Promise<void> {
  const plans = planSmallRun(files, options, jobs);
  if (plans) return runHere(plans, options, observer);
  const { runOnPool } = await import('../pool/pool.js');
  return runOnPool(files, options, jobs ?? availableParallelism(), observer);
}
