// Reads results that are stored, with no more than the rights of a client: one by its id, or all of a model's.
//
//     node stored.js MODEL [ID]
import { decode } from "@msgpack/msgpack";
import { connect } from "@nats-io/transport-node";

const [model = "reactor", id] = process.argv.slice(2);
const directGet = "$JS.API.DIRECT.GET.GP_RESULTS";

// get returns a stored message, or null if there is none.
async function get(nats, subject, request) {
  const message = await nats.request(subject, request && JSON.stringify(request), { timeout: 5_000 });
  if (message.headers.code === 404) return null;
  if (message.headers.hasError) throw new Error(message.headers.status);
  return message;
}

async function* stored(nats) {
  if (id) {
    const message = await get(nats, `${directGet}.gp.result.${model}.${id}`);
    if (!message) throw new Error(`no result is stored under ${id}`);
    yield message;
    return;
  }
  // Keep the sequence to go on from there another time.
  for (let seq = 1; ; ) {
    const message = await get(nats, directGet, { seq, next_by_subj: `gp.result.${model}.*` });
    if (!message) return;
    yield message;
    seq = Number(message.headers.get("Nats-Sequence")) + 1;
  }
}

const { NATS_URL, NATS_USER, NATS_PASSWORD, NATS_CA } = process.env;
const nats = await connect({
  servers: NATS_URL ?? "nats://127.0.0.1:4222",
  user: NATS_USER,
  pass: NATS_PASSWORD,
  ...(NATS_CA && { tls: { caFile: NATS_CA } }),
});
try {
  console.log("mean,sd,id");
  for await (const message of stored(nats)) {
    // A result is encoded as its query was.
    const result = message.data[0] === "{".charCodeAt(0) ? message.json() : decode(message.data);
    if (result.error) console.warn(`${result.id}: ${result.error.message}`);
    result.mean?.forEach((mean, row) => console.log(`${mean},${Math.sqrt(result.variance[row])},${result.id}`));
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await nats.close();
}
