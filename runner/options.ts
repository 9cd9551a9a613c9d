import { merged } from '../core/merged.js';
import type { EngineChoice } from '../emulator/execute.js';

export const DEFAULT_TIMEOUT_SECONDS = 30;
export const DEFAULT_STEPS = 10_000_000;

export interface RunOptions {
  /** Default `auto`. */
  engine?: EngineChoice;
  /** For the prover's random inputs. Default 0. */
  seed?: number;
  /** Seconds, for tests that set no `timeout` of their own. */
  timeout?: number;
  /** Fail a test that has a warning. */
  strict?: boolean;
  /** A folder for the solver's queries. */
  emitSmt?: string;
  /** Record an instruction trace with each failure. */
  traces?: boolean;
  /** Told of each step of a proof as it begins. */
  onProgress?: (step: string) => void;
}

/** The options, with the defaults and one test's own settings applied. */
export interface Settings extends RunOptions {
  engine: EngineChoice;
  seed: number;
  timeout: number;
  steps: number;
}

export function settingsFor(test: { timeout?: number; steps?: number }, options: RunOptions): Settings {
  return merged(options, {
    engine: options.engine ?? 'auto',
    seed: options.seed ?? 0,
    timeout: test.timeout ?? options.timeout ?? DEFAULT_TIMEOUT_SECONDS,
    steps: test.steps ?? DEFAULT_STEPS,
  });
}
