import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import type { Form } from '../emulator/forms.js';
import { claimedForms } from './forms.js';
import { ENGINES, type Pairing, pairingProblem } from './trial.js';

export const USAGE = `Holds an engine to the host CPU, on every instruction form and on random programs.

  --match REGEX     only forms whose mnemonic or iced-x86 name matches
  --feature NAMES   only forms that need one of these CPUID features, such as SSE2,AVX
  --states N        cases for each form (1100)
  --programs N      random programs of each theme (2000; none with --match or --feature)
  --engine NAME     builtin; trusted, for what Unicorn does not refuse; or unicorn, for the bare library
  --mode 32         hold the built-in engine to Unicorn in 32-bit mode
  --compile N       also run one case in N, and every program, as compiled code (50; 0 for none)
  --seed N          (1)
  --jobs N          processes (one a core)
  --show N          mismatches to print for each form (2)
  --table           print the results as Markdown tables, as a run of everything does`;

export interface Options {
  pairing: Pairing;
  forms: Form[];
  states: number;
  programs: number;
  seed: number;
  processes: number;
  show: number;
  table: boolean;
}

const TEXT = { type: 'string' } as const;
const KNOWN = {
  match: TEXT,
  feature: TEXT,
  states: TEXT,
  programs: TEXT,
  engine: TEXT,
  mode: TEXT,
  compile: TEXT,
  seed: TEXT,
  jobs: TEXT,
  show: TEXT,
  table: { type: 'boolean' },
} as const;

/** Throws an error that says what is wrong with them. */
export function readOptions(args: string[]): Options {
  const { values } = parseArgs({ args, options: KNOWN });
  const whole = (name: Exclude<keyof typeof KNOWN, 'table'>, fallback: number): number => {
    const given = values[name] ?? String(fallback);
    if (!/^\d+$/.test(given)) throw new Error(`--${name} takes a whole number`);
    return Number(given);
  };
  const engine = ENGINES.find((name) => name === (values.engine ?? 'builtin'));
  if (!engine) throw new Error(`--engine is one of ${ENGINES.join(', ')}`);
  const mode = whole('mode', 64);
  if (mode !== 64 && mode !== 32) throw new Error('--mode is 64 or 32');
  const problem = pairingProblem({ engine, mode });
  if (problem) throw new Error(problem);

  const narrowed = values.match !== undefined || values.feature !== undefined;
  const [states, programs] = [whole('states', 1100), whole('programs', narrowed ? 0 : 2000)];
  const pattern = new RegExp(values.match ?? '', 'i');
  const features = values.feature?.toUpperCase().split(',');
  const forms = (states > 0 ? claimedForms(mode) : [])
    .filter(({ mnemonic, form }) => pattern.test(mnemonic) || pattern.test(form))
    .filter((form) => !features || form.features.some((name) => features.includes(name)));
  if (forms.length + programs === 0) throw new Error('no form matches');
  return {
    pairing: { engine, mode, compileEvery: engine === 'builtin' ? whole('compile', 50) : 0 },
    forms,
    states,
    programs,
    seed: whole('seed', 1),
    processes: Math.max(1, whole('jobs', availableParallelism())),
    show: whole('show', 2),
    table: values.table ?? !narrowed,
  };
}
