import type { Mode } from '../../../core/source.js';
import type { Outcome, Run } from '../../run.js';
import { Engine } from './engine.js';
import { loadUnicorn } from './library.js';
import { RegisterFile } from './register-file.js';
import { MEASURED_VERSIONS } from './trust.js';

/** Unicorn never frees what it has translated, so an instance is replaced after this many runs. */
const RUNS_PER_ENGINE = 4000;

const registerFiles: Partial<Record<Mode, RegisterFile>> = {};
const engines: Partial<Record<Mode, Engine>> = {};

/** Why Unicorn cannot be used on this machine, if it cannot. */
export function unicornProblem(): string | undefined {
  const unicorn = loadUnicorn();
  return typeof unicorn === 'string' ? unicorn : undefined;
}

/** Whether the table of trust was measured on the version that is installed. */
export function unicornIsMeasured(): boolean {
  const unicorn = loadUnicorn();
  return typeof unicorn !== 'string' && MEASURED_VERSIONS.includes(unicorn.version);
}

/** For after a run that went astray, and may have left anything anywhere. */
export function discardUnicorn(mode: Mode): void {
  engines[mode]?.close();
  delete engines[mode];
}

/**
 * Unicorn's own answer, right or wrong; some instructions crash it. `execute` is the way to ask it only what it knows.
 * `pages` are those to read back, by default all that were mapped at the start.
 */
export function runUnicorn(run: Run, pages: readonly number[] = [...run.start.memory.pages.keys()]): Outcome {
  const unicorn = loadUnicorn();
  if (typeof unicorn === 'string') throw new Error(unicorn);
  const { mode } = run.program;
  if (engines[mode]?.runs === RUNS_PER_ENGINE) discardUnicorn(mode);
  registerFiles[mode] ??= new RegisterFile(unicorn, mode);
  engines[mode] ??= new Engine(unicorn, registerFiles[mode], mode);
  return engines[mode].run(run, pages);
}
