import { resolve } from 'node:path';
import { findSpecFiles } from '../../runner/files/discover.js';
import type { FileResult } from '../../runner/files/file-result.js';
import type { FileOptions } from '../../runner/files/options.js';
import { runFiles } from '../../runner/files/run-files.js';
import { EXIT, type ExitStatus, UsageError } from '../exit.js';
import { fileOutput, makeFolder, type Output, standardOutput } from '../output.js';
import { Progress } from '../render/progress.js';
import { REPORTERS, type ReporterName } from '../reporters/index.js';
import { type Reporter, summarise } from '../reporters/reporter.js';

export interface TestArguments extends Omit<FileOptions, 'tags' | 'traces'> {
  paths?: string[];
  reporter?: ReporterName;
  output?: string;
  tag?: string[];
  jobs?: number;
  watch?: boolean;
  update?: boolean;
  verbose?: boolean;
}

function optionsOf({ engine, seed, timeout, strict, emitSmt, grep, tag, shard, reporter }: TestArguments): FileOptions {
  return { engine, seed, timeout, strict, emitSmt, grep, tags: tag, shard, traces: reporter === 'html' };
}

/** When the report goes to a file, the terminal still gets the pretty one. */
async function openReports(args: TestArguments, files: readonly string[]): Promise<[Reporter, Output][]> {
  const { reporter = 'pretty', output, seed = 0, verbose = false } = args;
  if (output !== undefined && files.some((file) => resolve(file) === resolve(output))) {
    throw new UsageError(`--output would overwrite the spec ${output}`);
  }
  const open = async (name: ReporterName, to: Output): Promise<[Reporter, Output]> => {
    const { createReporter } = await REPORTERS[name]();
    return [createReporter({ view: to.view, files: files.length, seed, verbose }), to];
  };
  if (output === undefined || output === '-') return [await open(reporter, standardOutput())];
  return [await open(reporter, fileOutput(output)), await open('pretty', standardOutput())];
}

function nothingFound({ paths, grep, tag }: TestArguments, files: readonly string[]): UsageError {
  if (files.length === 0) {
    const message = `no tests found: there is no *.spec.yaml or *.spec.yml under ${paths?.join(', ') || '.'}`;
    return new UsageError(message, 'name a file, or let "asmspec init" write a first one');
  }
  const filters = [grep !== undefined && `--grep ${grep}`, tag && `--tag ${tag.join(',')}`].filter(Boolean);
  return new UsageError(`no tests found${filters.length > 0 ? ` that match ${filters.join(' ')}` : ''}`);
}

/** One run and its report. Throws UsageError when there are no tests. */
async function runOnce(
  files: readonly string[],
  args: TestArguments,
  onFile?: (result: FileResult) => void,
): Promise<ExitStatus> {
  const began = performance.now();
  const options = optionsOf(args);
  if (args.update) await (await import('./update.js')).update(files, options);
  const reports = await openReports(args, files);
  const progress = new Progress();
  const emit = (part: (reporter: Reporter) => string | undefined): void => {
    progress.clear();
    for (const [reporter, output] of reports) output.write(part(reporter) ?? '');
  };
  let summary = summarise([]);
  let matched = 0;
  try {
    emit((reporter) => reporter.start?.());
    await runFiles(
      files,
      { ...options, jobs: args.jobs },
      {
        onTest: (result) => progress.onTest(result),
        onActivity: (...activity) => progress.onActivity(...activity),
        onFile(result): void {
          summary = summarise(result.tests, summary);
          matched += result.matched;
          onFile?.(result);
          emit((reporter) => reporter.file(result));
        },
      },
    );
    emit((reporter) => reporter.end(summary, performance.now() - began));
  } finally {
    progress.stop();
    for (const [, output] of reports) output.close();
  }
  if (matched === 0) throw nothingFound(args, files);
  return summary.errors > 0 ? EXIT.badInput : summary.failed > 0 ? EXIT.failed : EXIT.passed;
}

export async function test(args: TestArguments): Promise<ExitStatus> {
  makeFolder(args.emitSmt);
  const paths = args.paths?.length ? args.paths : ['.'];
  if (!args.watch) return runOnce(await findSpecFiles(paths), args);
  const { watch } = await import('./watch.js');
  return watch(paths, (files, onFile) => runOnce(files, args, onFile));
}
