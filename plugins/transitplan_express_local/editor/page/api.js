// Requests to the server. The addresses are relative, so they carry the page's token.

/** What the server refused, or that it did not answer. */
export class Refusal extends Error {
  constructor(problem, wayOut, status) {
    super(problem);
    this.wayOut = wayOut;
    this.status = status;
  }
}

async function request(name, query, options) {
  let response;
  try {
    response = await fetch(`api/${name}?${new URLSearchParams(query)}`, options);
  } catch {
    const wayOut = "Your edits are kept. Start it again, and open the address that it prints.";
    throw new Refusal("The editor has stopped.", wayOut, 0);
  }
  if (response.ok) return response;
  const reason = await response.json().catch(() => ({ problem: response.statusText }));
  throw new Refusal(reason.problem, reason.way_out, response.status);
}

export const get = async (name, query = {}) => (await request(name, query)).json();

export async function post(name, body = {}, query = {}) {
  const headers = { "Content-Type": "application/json" };
  const options = { method: "POST", headers, body: JSON.stringify(body) };
  return (await request(name, query, options)).json();
}

/** Hand one of the outputs to the browser, to save. Resolves to the warnings about it. */
export async function download(name) {
  const response = await request(`export/${name}`, {});
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return JSON.parse(response.headers.get("Transitplan-Warnings"));
}
