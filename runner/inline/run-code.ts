// Runs code once and reports what changed, with nothing expected: `asmspec run`.

import type { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { type Checked, diagnosticOf, warning } from '../../core/diagnostic.js';
import { SLOTS } from '../../core/slots.js';
import type { Declared, Side, StateSpec } from '../../dsl/model.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { EngineName } from '../../emulator/run.js';
import { describeEndingOf } from '../buffers/breach.js';
import type { Placed } from '../buffers/buffer.js';
import { bitsIn, bufferAt } from '../buffers/placed.js';
import { elementsIn, elementText, showBuffer } from '../buffers/show.js';
import { conventionBreaches } from '../example/convention.js';
import { executeRun, prepareRun } from '../example/run-case.js';
import { changedLocations, changedMemory, describeAddress } from '../explain/changes.js';
import { finished, instructionAt } from '../explain/ending.js';
import { showBits, showLocation } from '../explain/show.js';
import { traceRun } from '../explain/trace.js';
import { type RunOptions, settingsFor } from '../options.js';
import { guessesAbout } from '../results/guesses.js';
import type { CodeView, Shown, Trace } from '../results/results.js';
import { buildSubjects, type Subject, viewOf } from '../side/subject.js';

export interface CodeRequest extends Declared {
  side: Side;
  given: StateSpec;
  steps?: number;
}

export interface Change {
  /** A register, `return`, a buffer, or an address in brackets. */
  location: string;
  value: Shown;
  /** Of a buffer: all of them, as a spec would list them. */
  elements?: string[];
  /** Absent when some of its bits are undefined. */
  hex?: string;
}

export interface CodeResult {
  engine: EngineName;
  /** False after a fault, or a run that was cut short. */
  finished: boolean;
  /** How the run ended, in words. */
  ending: string;
  /** Such as `DE`. */
  fault?: string;
  /** The result if there is a signature, then all that differs from the start. */
  changes: Change[];
  /** Set when the values rest on a result that differs between CPUs. */
  cpuSpecific?: string;
  /** As in a test's result. */
  guesses?: string[];
  code: CodeView;
  trace?: Trace;
}

const TRACE_STEPS = 100_000;

function change(location: string, bits: Concrete, value: Shown): Change {
  return { location, value, ...(bits.known === undefined || value.text === 'empty' ? {} : { hex: hex(bits.value) }) };
}

function changesOf(
  { program: { mode }, convention }: Subject,
  start: MachineState,
  end: MachineState,
  returned: boolean,
  buffers: readonly Placed[],
): Change[] {
  const locations = [
    ...(returned && convention?.result ? [convention.result] : []),
    ...changedLocations(start, end, mode),
  ];
  return [
    ...locations.map((location) => change(location.name, location.read(end) as Concrete, showLocation(location, end))),
    ...buffers.flatMap((placed): Change[] => {
      const [before, after] = [start, end].map((state) => bitsIn(placed, state));
      if (placed.buffer.access === 'read' || (before.value === after.value && before.unknown === after.unknown))
        return [];
      const elements = elementsIn(placed, end).map((each) => elementText(each, placed.buffer.element));
      return [{ ...change(placed.buffer.name, after, showBuffer(placed, end)), elements }];
    }),
    ...changedMemory(start, end)
      .filter((range) => !bufferAt(buffers, range.start))
      .map((range) => {
        const bits = end.memory.read(range.start, Number(range.end - range.start));
        return change(`[${describeAddress(range.start, mode)}]`, bits, showBits(bits, 'bytes'));
      }),
  ];
}

export async function runSide(request: CodeRequest, options: RunOptions = {}): Promise<Checked<CodeResult>> {
  const { value: built, diagnostics } = await buildSubjects([[request.side]], request);
  if (!built) return { diagnostics };
  const [[subject]] = built;
  const guesses = guessesAbout([subject], [request.side]);
  const settings = settingsFor(request, options);
  try {
    const { run, buffers } = prepareRun(
      subject,
      request.given,
      settings.steps,
      performance.now() + settings.timeout * 1000,
    );
    const { engine, outcome, cpuSpecific } = await executeRun(subject, run, settings, SLOTS);
    const { ending, state } = outcome;
    const breaches = conventionBreaches(subject, run, outcome);
    const broken = breaches.length > 0 && `the code ${breaches.join(', and ')}`;
    if (broken && !subject.buffers)
      diagnostics.push(warning('abi-breach', `${broken}, against its calling convention`, subject.at));
    const breach = subject.buffers && broken;
    const value: CodeResult = {
      engine,
      finished: finished(ending) && !breach,
      ending: breach || describeEndingOf(ending, run, buffers),
      fault: ending.kind === 'fault' ? ending.fault : undefined,
      changes: changesOf(subject, run.start, state, finished(ending), buffers),
      cpuSpecific:
        cpuSpecific &&
        `the last bits from ${instructionAt(subject.program, cpuSpecific.instruction.address)} differ between CPUs`,
      ...(guesses.length > 0 && { guesses }),
      code: viewOf(subject),
      trace: options.traces ? traceRun(run, buffers, TRACE_STEPS) : undefined,
    };
    return { value, diagnostics };
  } catch (caught) {
    return { diagnostics: [...diagnostics, diagnosticOf(caught)] };
  }
}
