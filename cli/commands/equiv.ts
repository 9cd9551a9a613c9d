import { kindOfPath } from '../../runner/files/discover.js';
import { InlineTexts, type PairKeys, provePair } from '../../runner/inline/inline.js';
import type { RunOptions } from '../../runner/options.js';
import type { TestResult } from '../../runner/results/results.js';
import { EXIT, type ExitStatus, UsageError } from '../exit.js';
import { makeFolder, print, viewFor } from '../output.js';
import { renderDiagnostic, type View } from '../render/diagnostic.js';
import { explain } from '../render/failure.js';
import { Progress } from '../render/progress.js';
import { counted, duration, guessed, paragraphs, toJson, visible } from '../render/text.js';

export interface EquivArguments
  extends PairKeys,
    Pick<RunOptions, 'engine' | 'seed' | 'timeout' | 'strict' | 'emitSmt'> {
  a: string;
  /** Absent when `a` is a diff. */
  b?: string;
  json?: boolean;
}

function statusOf({ status, verdict }: TestResult): ExitStatus {
  if (status === 'error') return EXIT.badInput;
  if (status === 'passed') return EXIT.passed;
  return verdict === 'proved' || verdict === 'refuted' ? EXIT.failed : EXIT.undecided;
}

/** What was proved, with every condition on it. */
function claimOf({ compare, ignore, assume = [], given = [], buffers, secret }: PairKeys): string {
  const conditions = [...given, ...assume];
  return [
    compare ? `the two agree on ${compare.join(', ')}` : 'the two are equivalent',
    ignore && `, apart from ${ignore.join(', ')},`,
    buffers && ', and keep within their buffers,',
    ' for every input',
    conditions.length > 0 && ` where ${conditions.join(' and ')}`,
    secret && `; neither leaks ${secret.join(' or ')}`,
  ]
    .filter(Boolean)
    .join('')
    .replace(',,', ',');
}

function render(result: TestResult, keys: PairKeys, view: View): string[] {
  const { bold, dim, green, red, yellow } = view.colours;
  const { verdict = 'unknown', step, ms } = result;
  const how = dim(`(${[step && visible(step), duration(ms), guessed(result.guesses)].filter(Boolean).join(', ')})`);
  if (verdict === 'proved') return [`${green(bold('✓ proved'))}: ${visible(claimOf(keys))} ${how}`];
  if (verdict === 'tested' && result.failures.length === 0)
    return [`${green(bold('✓ tested'))}: no difference on ${counted(result.inputs ?? 0, 'input')} ${how}`];
  const title = verdict === 'refuted' ? red(bold('× refuted')) : yellow(bold(`? ${verdict}`));
  return [`${title} ${how}`, ...explain({ ...result, diagnostics: [] }, view, 'command')];
}

export async function equiv(args: EquivArguments): Promise<ExitStatus> {
  if (args.b === undefined && kindOfPath(args.a) === 'missing')
    throw new UsageError('not enough code: give two pieces, or one file that is a diff', 'assembly goes in quotes');
  const { a, b, engine, seed, timeout, strict, emitSmt } = args;
  makeFolder(emitSmt);
  const texts = new InlineTexts();
  const progress = new Progress();
  const onProgress = (step?: string): void => progress.onActivity(0, 'proving', step);
  onProgress();
  const options = { engine, seed, timeout, strict, emitSmt, onProgress };
  const result = await (b === undefined
    ? (await import('../../runner/inline/diff.js')).proveDiff(a, args, options, texts)
    : provePair(a, b, args, options, texts));
  progress.stop();
  if (args.json) {
    print([toJson({ version: 1, ...result }, 2)]);
  } else {
    const view = viewFor(process.stderr, texts);
    print(paragraphs(...result.diagnostics.map((diagnostic) => renderDiagnostic(diagnostic, view))), process.stderr);
    if (result.status !== 'error') print(render(result, args, viewFor(process.stdout, texts)));
  }
  return statusOf(result);
}
