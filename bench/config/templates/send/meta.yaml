invoker: { type: SendGenieEventInvoker, target_model_key: echo }
