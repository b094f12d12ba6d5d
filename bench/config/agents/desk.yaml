human: {}
