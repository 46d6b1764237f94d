// An expression multiplied out, so that equal terms of different expressions can be seen to cancel.
#pragma once

#include "server/model/expression/graph.h"

namespace pavior {

/// The powers of its factors, which may be negative. A factor is any expression that is not multiplied out further.
using Product = std::map<Expr, int>;
/// The weight of each product, never zero.
using SumOfProducts = std::map<Product, Rational>;

/// Equal to the expression wherever that is defined.
SumOfProducts multiplied_out(const Graph& graph, Expr e);

/// a b^sign
Product times(Product a, const Product& b, int sign);

/// to += weight terms
void add_multiple(SumOfProducts& to, const Rational& weight, const SumOfProducts& terms);

/// Takes out the factor that most terms share, again and again, so that each is named seldom.
Expr factored(Graph& graph, const SumOfProducts& sum);

/// Rewrites each p u / (w u + rest) as p (u / (w u + rest)), whose quotient can be bounded without naming u twice.
std::vector<Expr> with_saturations(Graph& graph, std::span<const Expr> roots);

}  // namespace pavior
