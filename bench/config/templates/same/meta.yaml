invoker: { type: verbatim }
