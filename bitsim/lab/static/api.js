async function ask(action, request) {
  let answer;
  try {
    const response = await fetch(`api/${action}`, request);
    answer = response.status < 500 ? await response.json() : { error: "The lab failed. Its terminal says why." };
  } catch {
    throw new Error("The lab does not answer. Start it again with: bitsim lab");
  }
  if (answer.error) throw new Error(answer.error);
  return answer;
}

const send = (action, type, body) => ask(action, { method: "POST", headers: { "Content-Type": type }, body });

export const get = (action) => ask(action);
export const post = (action, body) => send(action, "application/json", JSON.stringify(body));
export const upload = (file) => send("load", "application/toml", file);
