/** Thrown when the command cannot do what it was asked. The user is shown the message, without a stack trace. */
export class Refusal extends Error {}
