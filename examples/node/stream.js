// Publishes queries to gpstream's durable queue and subscribes to their results.
import { randomUUID } from "node:crypto";
import { decode, encode } from "@msgpack/msgpack";
import { connect } from "@nats-io/transport-node";

const model = "reactor";
const columns = ["temperature", "pressure", "catalyst"];
const batches = [
  [
    [180, 2.5, "copper"],
    [205, 4, "nickel"],
  ],
  [[290, 1.5, "nickel"]],
];

async function predict(nats, rows) {
  // Others may use the same broker, so the id is random.
  const id = randomUUID();
  // Subscribe first, or the result could pass before anyone listens.
  const results = nats.subscribe(`gp.result.${model}.${id}`, { max: 1, timeout: 60_000 });

  // The reply to this request is the broker's word that the query is stored.
  const receipt = (await nats.request(`gp.query.${model}`, encode({ id, columns, rows }), { timeout: 5_000 })).json();
  if (receipt.error) throw new Error(`the queue refused the query: ${receipt.error.description}`);

  for await (const message of results) {
    const result = decode(message.data);
    if (result.error) throw new Error(`${result.error.message} (${result.error.code})`);
    return result;
  }
  throw new Error(`the connection closed before result ${id} came`);
}

const nats = await connect({ servers: process.env.NATS_URL ?? "nats://127.0.0.1:4222" });
try {
  // All the queries are under way at once, and their results may come in any order.
  const results = await Promise.all(batches.map((rows) => predict(nats, rows)));
  console.log("mean,sd");
  for (const { mean, variance, warnings = [] } of results) {
    for (const warning of warnings) console.warn(warning);
    mean.forEach((value, row) => console.log(`${value},${Math.sqrt(variance[row])}`));
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await nats.close();
}
