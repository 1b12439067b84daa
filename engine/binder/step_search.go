package binder

import "grism/engine/logical"

func (b *binder) search(*logical.Node, *scope) error { return planError("unwritten") }
