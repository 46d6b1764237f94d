<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="prodrug" name="A prodrug and its active form">
    <listOfCompartments>
      <compartment id="plasma" size="3"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="P" name="prodrug" compartment="plasma"/>
      <species id="D" name="active drug" compartment="plasma" initialConcentration="0"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="dose" value="10"/>
      <parameter id="k_act" value="1"/>
      <parameter id="k_out" value="0.1"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="P">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><divide/><ci>dose</ci><ci>plasma</ci></apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="activation" reversible="false">
        <listOfReactants><speciesReference species="P"/></listOfReactants>
        <listOfProducts><speciesReference species="D"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>plasma</ci><ci>k_act</ci><ci>P</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="elimination" reversible="false">
        <listOfReactants><speciesReference species="D"/></listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>plasma</ci><ci>k_out</ci><ci>D</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
