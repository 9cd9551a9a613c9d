// Prints every figure beside its baseline, as a Markdown table. Name groups to run only those.
import { cpus } from 'node:os';
import type { Measurement } from './measure.js';

const GROUPS: Readonly<Record<string, () => Promise<Measurement[]>>> = {
  command: async () => (await import('./command.js')).benchCommand(),
  engines: async () => (await import('./engines.js')).benchEngines(),
  loops: async () => (await import('./loops.js')).benchLoops(),
  vectorisers: async () => (await import('./loops.js')).benchVectorisers(),
  native: async () => (await import('./native.js')).benchNative(),
  proofs: async () => (await import('./proofs.js')).benchProofs(),
  sampling: async () => (await import('./sampling.js')).benchSampling(),
  search: async () => (await import('./search.js')).benchSearch(),
};

function figure(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

function meetsTarget({ ours, baseline, target }: Measurement): boolean {
  if (!target) return true;
  return 'atMost' in target ? ours / baseline.value <= target.atMost : ours / baseline.value >= target.atLeast;
}

function rowOf(measurement: Measurement): string {
  const { name, unit, ours, baseline, target, note } = measurement;
  const bound = !target
    ? ''
    : 'atMost' in target
      ? `at most ${figure(target.atMost)}`
      : `at least ${figure(target.atLeast)}`;
  const cells = [
    note ? `${name} (${note})` : name,
    `${figure(ours)} ${unit}`,
    `${baseline.name}: ${figure(baseline.value)}`,
    figure(ours / baseline.value),
    meetsTarget(measurement) ? bound : `${bound}: MISSED`,
  ];
  return `| ${cells.join(' | ')} |`;
}

async function main(names: string[]): Promise<number> {
  const unknown = names.find((name) => !(name in GROUPS));
  if (unknown) {
    console.error(`there is no group "${unknown}"; choose from ${Object.keys(GROUPS).join(', ')}`);
    return 2;
  }
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.versions.node}\n`);
  console.log('| What | asmspec | Baseline | Ratio | Target |\n|---|---|---|---|---|');
  let missed = false;
  for (const name of names) {
    for (const measurement of await GROUPS[name]()) {
      console.log(rowOf(measurement));
      missed ||= !meetsTarget(measurement);
    }
  }
  return missed ? 1 : 0;
}

process.exit(await main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(GROUPS)));
