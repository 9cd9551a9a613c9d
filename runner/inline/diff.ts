// Compares the old code of a diff with its new.
import { type DiffSide, splitDiff, unreachedChange } from '../../assembler/diff.js';
import { assemble } from '../../assembler/index.js';
import { diagnosticOf, InputError, warning } from '../../core/diagnostic.js';
import { contains, type Program } from '../../core/program.js';
import { readText } from '../../core/read-text.js';
import type { Test } from '../../dsl/model.js';
import { errorResult } from '../files/file-result.js';
import type { RunOptions } from '../options.js';
import type { TestResult } from '../results/results.js';
import { runTest } from '../run-test.js';
import { InlineTexts, type PairKeys, pairTest } from './inline.js';

/** Nothing, if a side cannot be built. Running the test then says why. */
async function programsOf({ checks: [check] }: Test): Promise<Program[] | undefined> {
  const built = check && 'sides' in check ? await assemble(check.sides.map(([{ code }]) => code)) : [];
  const programs = built.flatMap(({ value }) => value ?? []);
  return programs.length === 2 ? programs : undefined;
}

/** A diff often starts with the end of the function before. A proof that never came to the change would say nothing. */
function entryFor(programs: Program[], sides: DiffSide[], isGiven: boolean, file: string): string | undefined {
  const [missed] = programs.flatMap((program, side) => unreachedChange(program, program.entry, sides[side]) ?? []);
  if (!missed) return undefined;
  const reachesAll = (name: string): boolean =>
    programs.every((program, side) => {
      const entry = program.symbols.get(name);
      return (
        entry !== undefined &&
        program.code.some((range) => contains(range, entry)) &&
        !unreachedChange(program, entry, sides[side])
      );
    });
  const name = isGiven
    ? undefined
    : [...programs[0].symbols.keys()].find((each) => each[0] !== '.' && reachesAll(each));
  if (name !== undefined) return name;
  const hint = 'give a diff of one whole function, or give the two files themselves and --entry';
  throw new InputError('bad-diff', 'control does not come to this changed line', { file, line: missed.line }, hint);
}

/** Bad input comes back as a result in `error`. */
export async function proveDiff(
  path: string,
  keys: PairKeys,
  options: RunOptions,
  texts: InlineTexts,
): Promise<TestResult> {
  try {
    const sides = splitDiff(readText(path).text, path);
    const pair = sides.map(({ text }) => text);
    const programs = await programsOf(await pairTest(pair, keys, new InlineTexts()));
    const entry = programs && entryFor(programs, sides, keys.entry !== undefined, path);
    const result = await runTest(await pairTest(pair, { ...keys, entry: entry ?? keys.entry }, texts), options);
    const startsAtLabel =
      entry !== undefined || programs?.every((program) => [...program.symbols.values()].includes(program.entry));
    const isWhole =
      startsAtLabel && programs?.every(({ lines }) => lines.some(({ text }) => /\b(ret|jmp)/i.test(text)));
    if (programs && keys.signature && !isWhole) {
      const message = 'the diff shows only part of a function, to which the signature may not apply';
      result.diagnostics.push(
        warning('partial-diff', message, { file: path, line: 1 }, 'make the diff with -U 100000'),
      );
      if (options.strict && result.status === 'passed') result.status = 'failed';
    }
    return entry === undefined ? result : { ...result, guesses: [`entry ${entry}`, ...(result.guesses ?? [])] };
  } catch (caught) {
    const diagnostic = diagnosticOf(caught);
    return errorResult('equivalence', diagnostic.at, [diagnostic]);
  }
}
