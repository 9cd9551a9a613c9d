// Runs code once and reports what changed, with nothing expected: `asmspec run`.

import type { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { type Checked, diagnosticOf } from '../../core/diagnostic.js';
import { SLOTS } from '../../core/slots.js';
import type { Located, Side, StateSpec } from '../../dsl/model.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { EngineName } from '../../emulator/run.js';
import { executeRun, prepareRun } from '../example/run-case.js';
import { changedLocations, changedMemory, describeAddress } from '../explain/changes.js';
import { describeEnding, finished, instructionAt } from '../explain/ending.js';
import { showBits, showLocation } from '../explain/show.js';
import { traceRun } from '../explain/trace.js';
import { type RunOptions, settingsFor } from '../options.js';
import type { CodeView, Shown, Trace } from '../results/results.js';
import { buildSubjects, type Subject, viewOf } from '../side/subject.js';

export interface CodeRequest {
  side: Side;
  given: StateSpec;
  signature?: Located;
  steps?: number;
}

export interface Change {
  /** A register, `return`, or an address in brackets. */
  location: string;
  value: Shown;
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
): Change[] {
  const locations = [
    ...(returned && convention?.result ? [convention.result] : []),
    ...changedLocations(start, end, mode),
  ];
  return [
    ...locations.map((location) => change(location.name, location.read(end) as Concrete, showLocation(location, end))),
    ...changedMemory(start, end).map((range) => {
      const bits = end.memory.read(range.start, Number(range.end - range.start));
      return change(`[${describeAddress(range.start, mode)}]`, bits, showBits(bits, 'bytes'));
    }),
  ];
}

export async function runSide(request: CodeRequest, options: RunOptions = {}): Promise<Checked<CodeResult>> {
  const { value: built, diagnostics } = await buildSubjects([[request.side]], request.signature);
  if (!built) return { diagnostics };
  const [[subject]] = built;
  const settings = settingsFor(request, options);
  try {
    const { run } = prepareRun(subject, request.given, settings.steps, performance.now() + settings.timeout * 1000);
    const {
      engine,
      outcome: { ending, state },
      cpuSpecific,
    } = await executeRun(subject, run, settings, SLOTS);
    const value: CodeResult = {
      engine,
      finished: finished(ending),
      ending: describeEnding(ending, subject.program),
      fault: ending.kind === 'fault' ? ending.fault : undefined,
      changes: changesOf(subject, run.start, state, finished(ending)),
      cpuSpecific:
        cpuSpecific &&
        `the last bits from ${instructionAt(subject.program, cpuSpecific.instruction.address)} differ between CPUs`,
      code: viewOf(subject),
      trace: options.traces ? traceRun(run, TRACE_STEPS) : undefined,
    };
    return { value, diagnostics };
  } catch (caught) {
    return { diagnostics: [...diagnostics, diagnosticOf(caught)] };
  }
}
