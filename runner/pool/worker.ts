// The child process that runs tests for the pool.
import { LIMITS } from '../../core/limits.js';
import { merged } from '../../core/merged.js';
import type { Test } from '../../dsl/model.js';
import type { FileOptions } from '../files/options.js';
import { isHeavy, planFile } from '../files/plan.js';
import { settingsFor } from '../options.js';
import type { TestResult } from '../results/results.js';
import { runTest } from '../run-test.js';
import { type Numbered, packResults, type Reply, type Request } from './protocol.js';

const BATCH_MS = 100;
/** A batch this small means that the tests are slow, whatever they looked like, so the next run of them is shared. */
const SLOW_BATCH = 4;
const SLOW_RUN = 100;
/** Fewer easy tests than this do not repay the warming up of another worker. */
const LEAST_SHARE = 10_000;

function send(reply: Reply): Promise<void> {
  return new Promise((resolve) => {
    process.send?.(reply, (error: Error | null) => (error ? process.exit() : resolve()));
  });
}

async function run([index, test]: Numbered<Test>, options: FileOptions): Promise<Numbered<TestResult>> {
  const onProgress = (step: string): void => void send({ kind: 'step', test: test.name, step });
  return [index, await runTest(test, merged(options, { onProgress }))];
}

async function runInBatches(tests: Numbered<Test>[], options: FileOptions): Promise<void> {
  for (let next = 0; next < tests.length; ) {
    const isWarm = next > 0;
    const batch: Numbered<TestResult>[] = [];
    const until = performance.now() + BATCH_MS;
    while (next < tests.length && performance.now() < until) batch.push(await run(tests[next++], options));
    await send(packResults(batch));
    if (isWarm && batch.length < SLOW_BATCH && next < tests.length) {
      await send({ kind: 'deferred', groups: tests.slice(next, next + SLOW_RUN).map((test) => [test]) });
      next += SLOW_RUN;
    }
  }
}

function longestSeconds(tests: Test[], options: FileOptions): number {
  const seconds = (test: Test): number =>
    test.checks.length * (settingsFor(test, options).timeout + (isHeavy(test) ? 4 * LIMITS.compileSeconds : 0));
  return tests.reduce((longest, test) => Math.max(longest, seconds(test)), 0);
}

function shareOut<T>(items: T[], shares: number): T[][] {
  const size = Math.ceil(items.length / shares);
  return Array.from({ length: shares }, (_, index) => items.slice(index * size, (index + 1) * size));
}

async function perform({ task, options }: Request): Promise<void> {
  if ('tests' in task) return runInBatches(task.tests, options);
  const { header, tests } = planFile(task.file, task.fileIndex, options);
  const numbered = [...tests.entries()];
  if ('only' in task) {
    const wanted = new Set(task.only);
    for (const test of numbered) if (wanted.has(test[0])) await send(packResults([await run(test, options)]));
    return;
  }
  const stubs = tests.map(({ name, at }) => ({ name, at }));
  await send({ kind: 'planned', header, stubs, seconds: longestSeconds(tests, options) });
  const heavy = numbered.filter(([, test]) => isHeavy(test));
  const light = numbered.filter(([, test]) => !isHeavy(test));
  const [own, ...others] = shareOut(light, Math.max(1, Math.min(task.jobs, Math.floor(light.length / LEAST_SHARE))));
  await send({ kind: 'deferred', groups: [...others, ...heavy.map((test) => [test])] });
  return runInBatches(own, options);
}

process.on('message', async (request: Request | 'stop') => {
  if (request === 'stop') process.exit();
  await perform(request);
  await send({ kind: 'done' });
});
process.on('disconnect', () => process.exit());
