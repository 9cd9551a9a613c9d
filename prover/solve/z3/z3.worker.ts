// The only module that loads Z3. It answers one script at a time, and can be interrupted meanwhile.
import { parentPort } from 'node:worker_threads';
import { init, type Z3_context } from 'z3-solver';
import { evaluate } from './evaluate.js';
import type { FromZ3, ToZ3 } from './session.js';

const MEMORY_LIMIT = 2 ** 30;
const WATCH_EVERY_MS = 50;

const { Z3, em } = await init({ print: () => {}, printErr: () => {} });
let running: Z3_context | undefined;

function send(message: FromZ3): void {
  parentPort?.postMessage(message);
}

/** Ends this thread. Z3's own limit can leave it hanging; its WebAssembly heap of 2 GiB is the backstop. */
function checkMemory(): void {
  if (Z3.get_estimated_alloc_size() > MEMORY_LIMIT) throw new Error('stopped at 1 GiB of memory');
}

async function answer(script: string): Promise<string> {
  Z3.global_param_reset_all();
  const config = Z3.mk_config();
  const context = Z3.mk_context(config);
  Z3.del_config(config);
  running = context;
  const watch = setInterval(checkMemory, WATCH_EVERY_MS);
  try {
    return await evaluate(em, context, script);
  } finally {
    running = undefined;
    clearInterval(watch);
    Z3.del_context(context);
  }
}

parentPort?.on('message', async (message: ToZ3) => {
  if (message.kind === 'solve') send({ kind: 'output', text: await answer(message.script) });
  else if (running) Z3.interrupt(running);
});
send({ kind: 'ready' });
