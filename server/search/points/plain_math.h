// Elementary functions in plain floating point, from exactly rounded operations alone. They carry no proof. The C
// library's are not used because their last bits, and so a paving, could differ between machines.
#pragma once

namespace pavior::plain {

double exp(double x);
double log(double x);
double sin(double x);
double cos(double x);
double atan(double x);
double sinh(double x);
double cosh(double x);
double tanh(double x);

}  // namespace pavior::plain
