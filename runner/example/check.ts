// Runs the cases of an example, and explains those that fail.
import type { Concrete } from '../../core/bits/concrete.js';
import { type Diagnostic, diagnosticOf, warning } from '../../core/diagnostic.js';
import { lineAt } from '../../core/program.js';
import type { Case } from '../../dsl/model.js';
import type { Executed } from '../../emulator/execute.js';
import type { Ending, Run } from '../../emulator/run.js';
import { describeEndingOf } from '../buffers/breach.js';
import { showBuffer } from '../buffers/show.js';
import { finished, instructionAt } from '../explain/ending.js';
import { inOneLine, showBits, showLanes, showLocation } from '../explain/show.js';
import { historyOf, traceRun } from '../explain/trace.js';
import type { Settings } from '../options.js';
import type { CellReport } from '../results/report.js';
import type { CodeLine, ExampleFailure, Mismatch } from '../results/results.js';
import { addressOf, sizeOf } from '../side/given.js';
import { codeLine, type Subject, viewOf } from '../side/subject.js';
import { conventionBreaches } from './convention.js';
import { type Expectation, type Found, judge, resolveExpect, valueAt } from './expectation.js';
import { withOverlapsSettled } from './overlay.js';
import { executeRun, type Prepared, prepareRun } from './run-case.js';

/** For one value. It is as many as a vector has lanes. */
const MOST_MISMATCHES = 64;

const ADVICE: Readonly<Partial<Record<Ending['kind'], string>>> = {
  'out-of-steps': '; raise "steps" if it is meant to be this long',
  'out-of-time': '; raise "timeout" if it is meant to be this long',
};

function endingProblem(
  ending: Ending,
  { expect: { fault, named } }: Case,
  { run, buffers }: Prepared,
): string | undefined {
  if (ending.kind === 'exit' && (run.guard || named.some(({ key }) => /^return\b/i.test(key)))) {
    return `the run ${describeEndingOf(ending, run, buffers)}, and did not return`;
  }
  if (fault ? ending.kind === 'fault' && ending.fault === fault.text : finished(ending)) return undefined;
  const what = describeEndingOf(ending, run, buffers) + (ADVICE[ending.kind] ?? '');
  if (!fault) return ending.kind === 'fault' ? `the run ended in ${what}` : what;
  return `expected #${fault.text}, but ${finished(ending) ? 'there was no fault' : ending.kind === 'fault' ? `got ${what}` : what}`;
}

/** An expectation must hold on every CPU, unless the user asked for this one. */
function judgeOnEveryCpu(
  expectation: Expectation,
  subject: Subject,
  run: Run,
  executed: Executed,
  diagnostics: Diagnostic[],
): Found[] {
  const { engine, outcome, cpuSpecific } = executed;
  const here = judge(expectation, subject, run.start, outcome.state);
  if (!cpuSpecific) return here;
  const states = cpuSpecific.alternatives.map(({ state }) => state);
  const elsewhere = states.flatMap((state) => judge(expectation, subject, run.start, state));
  const values = [outcome.state, ...states].map((state) => valueAt(expectation.spot, state));
  const varies = new Set(values.map((value) => (typeof value === 'string' ? value : value.value))).size > 1;
  if (!varies || here.length + elsewhere.length === 0) return here;

  const { address, mnemonic } = cpuSpecific.instruction;
  const [what, hint] = /^x(save|rstor)/.test(mnemonic)
    ? ["the offsets of AVX-512's state in", 'restore the state, and expect the registers']
    : ['the last bits from', 'allow for that with "ulps", as in { f32: 0.5, ulps: 8192 } or { f80: 0.84, ulps: 1 }'];
  const cause = `CPU-specific: ${what} ${instructionAt(subject.program, address)} differ between CPUs`;
  if (engine === 'native' && here.length === 0) {
    diagnostics.push(
      warning(
        'cpu-specific',
        `${expectation.entry.key} holds on this CPU, but is ${cause}`,
        expectation.entry.at,
        hint,
      ),
    );
    return [];
  }
  return (here.length > 0 ? here : elsewhere.slice(0, 1)).map((mismatch) => ({
    ...mismatch,
    note: `${cause}; ${hint}`,
  }));
}

function lineOf({ program }: Subject, address: bigint | undefined): CodeLine | undefined {
  const line = address === undefined ? undefined : lineAt(program, address);
  return line && codeLine(line);
}

function withWriters(found: [Expectation, Found[]][], subject: Subject, run: Run): Mismatch[] {
  const history = found.length > 0 ? historyOf(run) : undefined;
  return found.flatMap(([{ spot }, mismatches]) =>
    mismatches.slice(0, MOST_MISMATCHES).map(({ stored, ...mismatch }) => {
      const bytes = stored ?? ('address' in spot ? spot : undefined);
      const address =
        'location' in spot
          ? history?.lastToWrite(spot.location.slots)
          : bytes && history?.lastToStore(bytes.address, bytes.size);
      const writtenBy = lineOf(subject, address);
      return writtenBy ? { ...mismatch, writtenBy } : mismatch;
    }),
  );
}

function showGiven(
  { pins: { named, memory }, buffers, run: { start } }: Prepared,
  subject: Subject,
): ExampleFailure['given'] {
  const registers = named.map(({ entry: { value }, location, pieces }) => ({
    location: location.name,
    value:
      value.kind === 'lanes'
        ? showLanes(location.read(start) as Concrete, value.type, pieces)
        : showLocation(location, start),
  }));
  const stored = memory.map(({ entry: { key, value }, address, pieces }) => {
    const bits = start.load(addressOf(address, subject, start), Math.min(sizeOf(pieces), 64));
    const reading = value.kind === 'lanes' ? showLanes(bits, value.type, pieces).reading : undefined;
    return { location: `[${key}]`, value: { ...showBits(bits, 'bytes'), reading } };
  });
  const contents = buffers
    .filter(({ buffer }) => buffer.access !== 'write')
    .map((placed) => ({ location: placed.buffer.name, value: showBuffer(placed, start) }));
  return [...registers, ...contents, ...stored];
}

function summarise({ location, expected, actual, note }: Mismatch): string {
  return `${location}: expected ${inOneLine(expected)}, got ${inOneLine(actual)}${note ? `; ${note}` : ''}`;
}

async function checkCase(
  subject: Subject,
  example: Case,
  settings: Settings,
  deadline: number,
  diagnostics: Diagnostic[],
): Promise<{ executed: Executed; failure?: ExampleFailure }> {
  const prepared = prepareRun(subject, example.given, settings.steps, deadline);
  const { run, buffers } = prepared;
  const expectations = withOverlapsSettled(resolveExpect(example.expect, subject, prepared));
  const observed = expectations.flatMap(({ spot }) => ('location' in spot ? spot.location.slots : []));
  const executed = await executeRun(subject, run, settings, observed);
  const { engine, outcome, cpuSpecific, untrackedFrom } = executed;
  if (untrackedFrom !== undefined) {
    const message = `${instructionAt(subject.program, untrackedFrom)} has no semantics here, so this CPU's values were taken as they came, even any that are undefined`;
    diagnostics.push(warning('undefined-not-tracked', message, example.at));
  }

  const elsewhere =
    engine === 'native'
      ? undefined
      : cpuSpecific?.alternatives.map(({ ending }) => endingProblem(ending, example, prepared)).find(Boolean);
  const problem =
    endingProblem(outcome.ending, example, prepared) ?? (elsewhere && `CPU-specific: on some CPUs, ${elsewhere}`);
  const found = (problem ? [] : expectations)
    .map((each): [Expectation, Found[]] => [each, judgeOnEveryCpu(each, subject, run, executed, diagnostics)])
    .filter(([, mismatches]) => mismatches.length > 0);
  const breaches = problem ? [] : conventionBreaches(subject, run, outcome, expectations);
  const broken = breaches.length > 0 ? `the code ${breaches.join(', and ')}` : undefined;
  if (broken && !subject.buffers) {
    const message = `${broken}, against its calling convention`;
    diagnostics.push(
      warning('abi-breach', message, subject.at, 'mend the code, or drop the signature if it is no function'),
    );
  }
  const breach = subject.buffers && broken;
  if (!problem && !breach && found.length === 0) return { executed };

  const mismatches = withWriters(found, subject, run);
  const total = found.reduce((sum, [, each]) => sum + each.length, 0);
  const failure: ExampleFailure = {
    kind: 'example',
    at: mismatches[0]?.at ?? example.expect.fault?.at ?? example.at,
    message: problem ?? breach ?? summarise(mismatches[0]) + (total > 1 ? ` (and ${total - 1} more)` : ''),
    given: showGiven(prepared, subject),
    mismatches,
    stoppedAt: problem && !finished(outcome.ending) ? lineOf(subject, outcome.ending.address) : undefined,
    code: viewOf(subject),
    trace: settings.traces ? traceRun(run, buffers) : undefined,
  };
  return { executed, failure };
}

export async function checkExample(subjects: Subject[], cases: Case[], settings: Settings): Promise<CellReport[]> {
  const deadline = performance.now() + settings.timeout * 1000;
  const reports: CellReport[] = [];
  for (const subject of subjects) {
    const report: CellReport = { cell: { name: subject.name, status: 'passed' }, failures: [], diagnostics: [] };
    for (const [index, example] of cases.entries()) {
      try {
        const { executed, failure } = await checkCase(subject, example, settings, deadline, report.diagnostics);
        // An engine is named only if it ran every case.
        if (report.cell.engine !== 'builtin') report.cell.engine = executed.engine;
        report.cell.engines = executed.engines?.filter((name) => report.cell.engines?.includes(name) ?? true);
        if (!failure) continue;
        const label = [subjects.length > 1 && subject.name, example.name ?? (cases.length > 1 && `case ${index + 1}`)];
        report.failures.push({ ...failure, label: label.filter(Boolean).join(', ') || undefined });
        report.cell.status = 'failed';
      } catch (caught) {
        report.diagnostics.push(diagnosticOf(caught));
      }
    }
    reports.push(report);
  }
  return reports;
}
