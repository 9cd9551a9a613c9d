// Compiles the hot instructions of a program together.
import type { Slot } from '../../../../core/slots.js';
import type { Mode } from '../../../../core/source.js';
import type { Site } from '../code-cache.js';
import { planBlock } from './block.js';
import type { Entry } from './entry.js';
import { Notes } from './layout.js';
import { instantiateRegion, type PlannedBlock } from './region.js';
import { NotCompiled, Tracer } from './tracer.js';

/** What compiled code takes for granted, besides its instructions. */
export interface Assumptions {
  mode: Mode;
  /** Whether any memory is undefined. */
  shadowed: boolean;
  /** Nothing if its control bits are undefined. */
  mxcsr: bigint | undefined;
  /** Whether a branch must give up rather than go a way that it has not yet gone, so that the interpreter sees it. */
  covering: boolean;
}

export interface Compiled {
  entries: Entry[];
  notes: Notes;
}

interface TracedBlock {
  sites: Site[];
  tracer: Tracer;
}

/** Giving up costs as much as interpreting the block. */
const LONGEST_BLOCK = 64;
/** In traced values. V8's optimiser takes more than twice as long over twice as much. */
const [LARGEST_BLOCK, LARGEST_REGION] = [3000, 20_000];

/** Traces from `first` to a jump, or to where another block begins. Instructions that cannot be compiled leave `hot`. */
function traceBlock(first: Site, hot: Map<bigint, Site>, notes: Notes, assumed: Assumptions): TracedBlock | undefined {
  const tracer = new Tracer(assumed.mode, notes, first.isUnusual ? undefined : assumed.mxcsr);
  const sites: Site[] = [];
  for (let site = hot.get(first.instruction.address); site; site = hot.get(site.instruction.next)) {
    if (site !== first && (site.isTarget || sites.length === LONGEST_BLOCK || tracer.graph.size > LARGEST_BLOCK)) break;
    try {
      tracer.add(site);
      const condition = tracer.jumped?.condition;
      if (assumed.covering && condition && site.jumped !== site.fellThrough) {
        tracer.giveUpIf(site.jumped ? condition.not() : condition);
        tracer.flush();
      }
    } catch (caught) {
      if (!(caught instanceof NotCompiled)) throw caught;
      // It may be only what came before that stands in its way, so it is tried again at the head of a block.
      if (site === first) hot.delete(site.instruction.address);
      const shorter = new Map(sites.map((each) => [each.instruction.address, each]));
      return traceBlock(first, shorter, notes, assumed);
    }
    sites.push(site);
    if (tracer.jumped) break;
  }
  return sites.length > 0 ? { sites, tracer } : undefined;
}

function addressAfter({ sites }: TracedBlock): bigint {
  return sites[sites.length - 1].instruction.next;
}

/** For each block, the flags that may be read after it before they are set again. */
function wantedFlags(blocks: readonly TracedBlock[]): Set<Slot>[] {
  const indexes = new Map<bigint | undefined, number>(blocks.map(({ sites }, i) => [sites[0].instruction.address, i]));
  const direct = blocks.map((block) => {
    const { jumped } = block.tracer;
    const addresses = [jumped?.target.known, jumped?.condition.known === 1n ? undefined : addressAfter(block)];
    return addresses.flatMap((address) => indexes.get(address) ?? []);
  });
  const named = new Set(direct.flat());
  const unnamed = [...blocks.keys()].filter((index) => !named.has(index));
  const wanted = blocks.map(() => new Set<Slot>());
  const read = blocks.map(({ tracer }) => new Set(tracer.used));
  for (let changed = true; changed; ) {
    changed = false;
    for (let index = blocks.length - 1; index >= 0; index--) {
      const { jumped, outputs, inputs } = blocks[index].tracer;
      for (const successor of jumped && jumped.target.known === undefined ? unnamed : direct[index]) {
        for (const flag of read[successor]) {
          changed ||= !wanted[index].has(flag);
          wanted[index].add(flag);
          if (!outputs.has(flag) || inputs.has(flag)) read[index].add(flag);
        }
      }
    }
  }
  return wanted;
}

/** `sites` are in address order. */
export function compile(sites: readonly Site[], assumed: Assumptions, memory: WebAssembly.Memory): Compiled {
  const notes = new Notes();
  const hot = new Map(sites.map((site) => [site.instruction.address, site]));
  const blocks: TracedBlock[] = [];
  const taken = new Set<Site>();
  for (const site of sites) {
    const block = taken.has(site) ? undefined : traceBlock(site, hot, notes, assumed);
    if (block) blocks.push(block);
    for (const each of block?.sites ?? []) taken.add(each);
  }
  const wanted = wantedFlags(blocks);
  const entries: Entry[] = [];
  for (let from = 0, to = 0; from < blocks.length; from = to) {
    for (let size = 0; to < blocks.length && size < LARGEST_REGION; to++) size += blocks[to].tracer.graph.size;
    const planned = blocks.slice(from, to).map((block, index): PlannedBlock => {
      const plan = planBlock(block.tracer, { notes, shadowed: assumed.shadowed, wanted: wanted[from + index] });
      return {
        ...plan,
        address: block.sites[0].instruction.address,
        next: addressAfter(block),
        length: block.sites.length,
      };
    });
    const run = instantiateRegion(planned, memory);
    const siblings: Entry[] = [];
    for (const [index, { address, length }] of planned.entries()) {
      siblings.push({ address, length, speculates: blocks[from + index].tracer.speculates, run, index, siblings });
    }
    entries.push(...siblings);
  }
  return { entries, notes };
}
