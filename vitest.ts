// `asmspec/vitest`: spec files as tests in a Vitest run.
import { relative } from 'node:path';
import { renderDiagnostic } from './cli/render/diagnostic.js';
import { explain, plainView } from './cli/render/failure.js';
import { visible } from './cli/render/text.js';
import { packagePath } from './core/paths.js';
import { findSpecFiles } from './runner/files/discover.js';
import { fileResult } from './runner/files/file-result.js';
import type { FileOptions } from './runner/files/options.js';
import { planFile } from './runner/files/plan.js';
import type { TestResult } from './runner/results/results.js';

/** As the options of `asmspec test`. */
export type SpecOptions = Omit<FileOptions, 'traces' | 'shard'>;

/** The parts of a Vite plugin that this one has. */
export interface SpecPlugin {
  name: string;
  enforce: 'pre';
  config(config: { test?: { include?: string[] } }): object;
  load(id: string): string | undefined;
}

/** A spec's own `timeout` is the limit, so Vitest's is turned off. */
const NO_TIMEOUT = 0;
const VITEST_FILES = '**/*.{test,spec}.?(c|m)[jt]s?(x)';

function assertPassed(result: TestResult): void {
  const text = explain(result, plainView()).join('\n');
  if (result.status === 'passed') {
    if (text) console.warn(text);
    return;
  }
  const error = new Error(text);
  error.name = result.status === 'error' ? 'SpecError' : 'SpecFailure';
  // The message points into the spec, and a stack would only point into asmspec.
  error.stack = `${error.name}: ${text}`;
  throw error;
}

/** Defines a suite for each spec file under `paths`. Await it at the top level of a test file. */
export async function describeSpecs(paths: string | readonly string[], options: SpecOptions = {}): Promise<void> {
  const [{ describe, test }, { runTest }] = await Promise.all([import('vitest'), import('./runner/run-test.js')]);
  const files = await findSpecFiles([paths].flat());
  if (files.length === 0) throw new Error(`there is no *.spec.yaml or *.spec.yml under ${[paths].flat().join(', ')}`);
  for (const file of files) {
    const { header, tests } = planFile(relative('.', file), 0, options);
    const { tests: problems, warnings } = fileResult(header, []);
    for (const warning of warnings) console.warn(renderDiagnostic(warning, plainView()).join('\n'));
    describe(visible(header.name ?? header.file), () => {
      if (problems.length + tests.length === 0) test.skip('no test is selected');
      for (const problem of problems) test('the file is a valid spec', () => assertPassed(problem));
      for (const each of tests) {
        const define = each.skip === undefined ? test : test.skip;
        define(visible(each.name), async () => assertPassed(await runTest(each, options)), NO_TIMEOUT);
      }
    });
  }
}

/** A plugin that makes every `*.spec.yaml` and `*.spec.yml` a test file of its own. */
export function asmspec(options: SpecOptions = {}): SpecPlugin {
  return {
    name: 'asmspec',
    enforce: 'pre',
    config: ({ test }) => ({
      test: {
        include: [...(test?.include ? [] : [VITEST_FILES]), '**/*.spec.{yaml,yml}'],
        server: { deps: { external: [packagePath('dist').replaceAll('\\', '/')] } },
      },
    }),
    load(id): string | undefined {
      if (!/\.spec\.ya?ml$/i.test(id)) return undefined;
      const [module, file, settings] = [packagePath('dist', 'vitest.js'), id, options].map((each) =>
        JSON.stringify(each),
      );
      return `import { describeSpecs } from ${module};\nawait describeSpecs(${file}, ${settings});\n`;
    },
  };
}
